//! Ending every process of a disabled account, however it was started.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::Range;
use std::path::Path;
use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, PidfdFlags, Signal, Uid, pidfd_open, pidfd_send_signal};
use rustix::thread::{capabilities, set_thread_res_uid};

use super::account_files::subordinate_uids;
use super::{AccountFiles, tools};
use crate::enforcement::signals;
use crate::output::LOG;

/// For programs to save their work after SIGTERM, and again for SIGKILL to take effect.
const GRACE: Duration = Duration::from_secs(1);
/// logind has a file here for each user with a session or a user manager.
const LOGIND_USERS: &str = "/run/systemd/users";
/// UIDs that systems give to nobody. A container may lack the first.
const SPARE_UIDS: [u32; 2] = [u32::MAX - 1, 65_535];

static OWN_UID_MAP: LazyLock<String> =
    LazyLock::new(|| fs::read_to_string("/proc/self/uid_map").unwrap_or_default());

/// The disabled accounts, and the UIDs that they can act as.
pub(super) struct Owners<'a> {
    names: BTreeMap<u32, &'a String>,
    /// Those of `/etc/subuid` that only one account has, with that account's UID.
    subordinate: Vec<(Range<u64>, u32)>,
}

struct Process {
    pid: Pid,
    /// The real and the saved one. A daemon such as sshd takes a user's effective UID for a moment.
    uids: Vec<u32>,
    /// Whether it is in a container that root started, where the same UID is somebody else.
    is_contained: bool,
    /// Whether it has a user namespace of its own. Containers use the UIDs of `/etc/subuid` there.
    maps_uids: bool,
}

impl<'a> Owners<'a> {
    pub(super) fn new(names: BTreeMap<u32, &'a String>, files: &AccountFiles) -> Self {
        let all = if names.is_empty() {
            Vec::new()
        } else {
            subordinate_uids()
        };
        let own = |(name, range): &(String, Range<u64>)| {
            let (uid, _) = names
                .iter()
                .find(|(uid, it)| **it == name || uid.to_string() == *name)?;
            let overlaps = |other: &Range<u64>| other.start < range.end && range.start < other.end;
            let is_shared = all
                .iter()
                .any(|(other, range)| other != name && overlaps(range))
                || files
                    .users
                    .values()
                    .any(|it| range.contains(&it.uid.into()));
            (!is_shared).then(|| (range.clone(), *uid))
        };
        let subordinate = all.iter().filter_map(own).collect();
        Self { names, subordinate }
    }

    /// The UID of the disabled account that has this process.
    fn of(&self, process: &Process) -> Option<u32> {
        let mut uids = process
            .uids
            .iter()
            .filter(|uid| **uid != 0 && !process.is_contained);
        uids.find_map(|uid| {
            let mut ranges = self.subordinate.iter().filter(|_| !process.maps_uids);
            let range = ranges.find(|it| it.0.contains(&(*uid).into()));
            Some(*uid)
                .filter(|uid| self.names.contains_key(uid))
                .or(range.map(|it| it.1))
        })
    }

    /// A warning for each account whose UID runs in a container, since that could be their own.
    pub(super) fn spared(&self) -> Vec<String> {
        let contained = (!self.names.is_empty())
            .then(all_processes)
            .into_iter()
            .flatten();
        let uids = BTreeSet::from_iter(
            contained
                .filter(|it| it.is_contained)
                .flat_map(|it| it.uids),
        );
        let names = uids.iter().filter_map(|uid| self.names.get(uid));
        Vec::from_iter(names.map(|name| {
            format!("a container has processes with the UID of the disabled account {name}, which were left alone; see `ps -U {name}`")
        }))
    }

    fn processes(&self) -> Vec<Process> {
        match self.names.is_empty() {
            true => Vec::new(),
            false => all_processes().filter(|it| self.of(it).is_some()).collect(),
        }
    }
}

/// Gives a fault for each account that keeps a process. Those in `fresh` were disabled just now, and
/// are swept even if they seem to have none, since a process that keeps forking can hide from a listing.
pub(super) fn end(owners: &Owners<'_>, fresh: impl Iterator<Item = u32>) -> Vec<String> {
    let running = owners.processes();
    let busy = BTreeSet::from_iter(running.iter().filter_map(|it| owners.of(it)));
    let swept = BTreeSet::from_iter(fresh.chain(busy.iter().copied()));
    if swept.is_empty() {
        return Vec::new();
    }
    // The fetcher may itself run in a login of one of these accounts.
    let _exit = (!busy.is_empty()).then(signals::defer_exit);
    signal(&running, Signal::TERM, owners);
    signal(&wait_for_end(owners), Signal::KILL, owners);
    // A sweep cannot spare anybody's processes.
    let others = all_processes().filter(|it| owners.of(it).is_none());
    let others = BTreeSet::from_iter(others.flat_map(|it| it.uids));
    let spare = Vec::from_iter(SPARE_UIDS.into_iter().filter(|it| !others.contains(it)));
    let mut faults = Vec::new();
    for (uid, name) in swept
        .iter()
        .filter_map(|uid| owners.names.get_key_value(uid))
    {
        if !others.contains(uid) && !spare.iter().any(|spare| sweep(*uid, *spare)) {
            faults.push(format!(
                "cannot signal all processes of the disabled account {name} at once"
            ));
        }
        end_sessions(*uid);
    }
    let left = BTreeSet::from_iter(wait_for_end(owners).iter().filter_map(|it| owners.of(it)));
    let name = |uid| owners.names.get(uid);
    for name in busy.difference(&left).filter_map(name) {
        LOG.info(&format!(
            "ended the processes of the disabled account {name}"
        ));
    }
    faults.extend(left.iter().filter_map(name).map(|name| {
        format!("the disabled account {name} still has processes; see `ps -U {name}`")
    }));
    faults
}

/// `kill -1` as the user reaches all their processes in one step, so none can fork its way out. That
/// includes those in user namespaces that they made.
/// A thread does it with their effective UID alone, which they cannot stop or kill.
fn sweep(uid: u32, spare: u32) -> bool {
    let as_user = move || {
        let spare = Uid::from_raw(spare);
        set_thread_res_uid(spare, Uid::from_raw(uid), spare).ok()?;
        // Leaving root has dropped them. With CAP_KILL left, this would end every process of the host.
        capabilities(None)
            .ok()
            .filter(|it| it.effective.is_empty())?;
        let _ = rustix::process::kill_process_group(Pid::INIT, Signal::KILL);
        Some(())
    };
    uid != 0
        && (thread::Builder::new().spawn(as_user)).is_ok_and(|it| matches!(it.join(), Ok(Some(()))))
}

/// logind ends what the user's sessions started under other UIDs, as through sudo.
fn end_sessions(uid: u32) {
    let uid = uid.to_string();
    if Path::new(LOGIND_USERS).join(&uid).exists()
        && let Some(loginctl) = tools::find("loginctl")
    {
        let mut terminate = tools::command(&loginctl);
        terminate.args(["terminate-user", &uid]);
        let _ = tools::run(terminate);
    }
}

/// A handle stays with one process, so a check made after opening it cannot go out of date.
fn signal(processes: &[Process], signal: Signal, owners: &Owners<'_>) {
    for &Process { pid, .. } in processes {
        if let Ok(handle) = pidfd_open(pid, PidfdFlags::empty())
            && Process::read(pid).is_some_and(|it| owners.of(&it).is_some())
        {
            let _ = pidfd_send_signal(&handle, signal);
        }
    }
}

/// Gives the processes that are left.
fn wait_for_end(owners: &Owners<'_>) -> Vec<Process> {
    let started = Instant::now();
    loop {
        let left = owners.processes();
        if left.is_empty() || started.elapsed() >= GRACE {
            return left;
        }
        thread::sleep(Duration::from_millis(20));
    }
}

fn all_processes() -> impl Iterator<Item = Process> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let pids = entries.filter_map(|it| Pid::from_raw(it.file_name().to_str()?.parse().ok()?));
    pids.filter_map(Process::read)
}

impl Process {
    /// `None` if it has ended.
    fn read(pid: Pid) -> Option<Self> {
        let directory = Path::new("/proc").join(pid.as_raw_nonzero().to_string());
        let status = fs::read(directory.join("status")).ok()?;
        let status = String::from_utf8_lossy(&status);
        let field = |key| status.lines().find_map(|line| line.strip_prefix(key));
        // A process whose first thread has ended looks like a zombie while the others run on.
        if field("State:\t")?.starts_with(['Z', 'X']) && field("Threads:\t") == Some("1") {
            return None;
        }
        let uids = field("Uid:\t")?.split('\t').step_by(2);
        let uids = Vec::from_iter(uids.filter_map(|uid| uid.parse().ok()));
        let read = |name| fs::read_to_string(directory.join(name)).unwrap_or_default();
        let maps_uids = *OWN_UID_MAP != read("uid_map");
        // With no user namespace, only root or a setuid helper gives a process numbers of its own.
        let is_in_own_slice = || {
            uids.iter()
                .any(|uid| read("cgroup").contains(&format!("/user-{uid}.slice/")))
        };
        let is_contained = field("NSpid:\t").is_some_and(|it| it.contains('\t'))
            && !maps_uids
            && !is_in_own_slice();
        Some(Self {
            pid,
            uids,
            is_contained,
            maps_uids,
        })
    }
}
