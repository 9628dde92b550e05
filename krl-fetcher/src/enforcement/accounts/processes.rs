//! Ending every process of a disabled account, however it was started.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, PidfdFlags, Signal, pidfd_open, pidfd_send_signal};

use super::tools;
use crate::enforcement::signals;
use crate::output::LOG;

/// For programs to save their work after SIGTERM, and again for SIGKILL to take effect.
const GRACE: Duration = Duration::from_secs(1);
/// logind has a file here for each user with a session or a user manager.
const LOGIND_USERS: &str = "/run/systemd/users";
const NOBODYS_GROUP: u32 = 65_534;

/// The accounts' names, by UID.
type Accounts<'a> = BTreeMap<u32, &'a String>;

/// Gives a fault for each account that keeps a process. Those in `fresh` were disabled just now, and
/// are swept even if they seem to have none, since a process that keeps forking can hide from a listing.
pub(super) fn end(disabled: &Accounts<'_>, fresh: impl Iterator<Item = u32>) -> Vec<String> {
    let running = processes_of(disabled);
    let busy = BTreeSet::from_iter(running.iter().map(|(_, uid)| *uid));
    let swept = BTreeSet::from_iter(fresh.chain(busy.iter().copied()));
    if swept.is_empty() {
        return Vec::new();
    }
    // The fetcher may itself run in a login of one of these accounts.
    let _exit = (!busy.is_empty()).then(signals::defer_exit);
    signal(&running, Signal::TERM, disabled);
    let left = wait_for_end(disabled);
    swept.iter().for_each(|uid| sweep(*uid));
    signal(&left, Signal::KILL, disabled);
    let left = BTreeSet::from_iter(wait_for_end(disabled).into_iter().map(|(_, uid)| uid));
    let name = |uid| disabled.get(uid);
    for name in busy.difference(&left).filter_map(name) {
        LOG.info(&format!(
            "ended the processes of the disabled account {name}"
        ));
    }
    let names = left.iter().filter_map(name);
    Vec::from_iter(
        names.map(|name| {
            format!("the disabled account {name} still has processes; see `ps -U {name}`")
        }),
    )
}

/// `kill -1` as the user reaches all their processes in one step, so none can fork its way out.
/// logind then ends what their sessions started under other UIDs, as through sudo.
fn sweep(uid: u32) {
    if uid == 0 {
        return;
    }
    let mut kill = tools::command(Path::new("/bin/sh"));
    kill.args(["-c", "kill -KILL -1"])
        .uid(uid)
        .gid(NOBODYS_GROUP);
    let _ = tools::run(kill);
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
fn signal(processes: &[(Pid, u32)], signal: Signal, accounts: &Accounts<'_>) {
    for &(pid, _) in processes {
        if let Ok(handle) = pidfd_open(pid, PidfdFlags::empty())
            && owner(pid, accounts).is_some()
        {
            let _ = pidfd_send_signal(&handle, signal);
        }
    }
}

/// Gives the processes that are left.
fn wait_for_end(accounts: &Accounts<'_>) -> Vec<(Pid, u32)> {
    let started = Instant::now();
    loop {
        let left = processes_of(accounts);
        if left.is_empty() || started.elapsed() >= GRACE {
            return left;
        }
        thread::sleep(Duration::from_millis(20));
    }
}

fn processes_of(accounts: &Accounts<'_>) -> Vec<(Pid, u32)> {
    if accounts.is_empty() {
        return Vec::new();
    }
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let pids = entries.filter_map(|it| Pid::from_raw(it.file_name().to_str()?.parse().ok()?));
    Vec::from_iter(pids.filter_map(|pid| Some((pid, owner(pid, accounts)?))))
}

/// By the real and the saved UID. A daemon such as sshd takes a user's effective UID for a moment.
fn owner(pid: Pid, accounts: &Accounts<'_>) -> Option<u32> {
    let status = fs::read(format!("/proc/{}/status", pid.as_raw_nonzero())).ok()?;
    let status = String::from_utf8_lossy(&status);
    let field = |key| status.lines().find_map(|line| line.strip_prefix(key));
    // A process whose first thread has ended looks like a zombie while the others run on.
    if field("State:\t")?.starts_with(['Z', 'X']) && field("Threads:\t") == Some("1") {
        return None;
    }
    let uids = field("Uid:\t")?.split('\t').step_by(2);
    let mut uids = uids.filter_map(|uid| uid.parse().ok());
    uids.find(|uid| *uid != 0 && accounts.contains_key(uid))
}
