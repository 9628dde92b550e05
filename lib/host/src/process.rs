//! What the kernel says about processes, read from `/proc`.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use serde::{Deserialize, Serialize};

use crate::state::StateError;

/// What `sessionid` holds in a process that `pam_loginuid` never touched.
const UNSET_AUDIT_SESSION: u32 = u32::MAX;
const MAX_FILE_BYTES: u64 = 4096;
const MAX_ANCESTORS: usize = 4096;

/// One process of one boot. The start time tells it from a later holder of the same pid.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(crate) struct ProcessId {
    pub(crate) pid: u32,
    /// Clock ticks since boot.
    pub(crate) start_time: u64,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Process {
    pub(crate) id: ProcessId,
    pub(crate) parent_pid: u32,
    pub(crate) program: Program,
    /// The device number of its controlling terminal, if it leads that terminal's session.
    pub(crate) led_terminal: Option<u32>,
    /// `/proc` does not list threads, but answers when asked about one.
    pub(crate) is_thread: bool,
    state: char,
    threads: u32,
}

/// What a process calls itself. Any process can take any name.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Program {
    Sshd,
    Fetcher,
    Other,
}

impl Process {
    /// A process whose first thread has ended looks like a zombie while the others run on.
    pub(crate) fn is_dead(&self) -> bool {
        matches!(self.state, 'Z' | 'X') && self.threads <= 1
    }

    /// Stopped, or held in the kernel, from where it returns only to meet its signals.
    pub(crate) fn is_halted(&self) -> bool {
        matches!(self.state, 'T' | 't' | 'D' | 'Z')
    }
}

/// A mounted proc file system; in tests, a directory laid out like one.
pub(crate) struct ProcessTable<'a>(pub(crate) &'a Path);

impl ProcessTable<'_> {
    pub(crate) fn boot_id(&self) -> Result<String, StateError> {
        self.read_required("sys/kernel/random/boot_id", |bytes| {
            Some(str::from_utf8(bytes).ok()?.trim().to_owned())
        })
    }

    pub(crate) fn current(&self) -> Result<Process, StateError> {
        self.read_required("self/stat", parse_stat)
    }

    /// The current process, then its parent, and so on upwards.
    pub(crate) fn lineage(&self) -> Result<Vec<ProcessId>, StateError> {
        let mut process = self.current()?;
        let mut lineage = vec![process.id];
        while let Some(parent) = self.parent_of(process)? {
            if lineage.len() >= MAX_ANCESTORS {
                return Err(StateError::new(
                    self.0,
                    "the process has too many ancestors",
                ));
            }
            lineage.push(parent.id);
            process = parent;
        }
        Ok(lineage)
    }

    pub(crate) fn parent_of(&self, child: Process) -> Result<Option<Process>, StateError> {
        // A "parent" younger than its child took over the pid while we were looking.
        let parent = self.process(child.parent_pid)?;
        Ok(parent.filter(|parent| parent.id.start_time <= child.id.start_time))
    }

    pub(crate) fn is_running(&self, id: ProcessId) -> Result<bool, StateError> {
        Ok(self.process(id.pid)?.is_some_and(|found| found.id == id))
    }

    /// `None` when the id is unset, the kernel keeps none, or the process is gone.
    pub(crate) fn audit_session(&self, pid: u32) -> Result<Option<u32>, StateError> {
        let session = self.read(&format!("{pid}/sessionid"), |bytes| {
            str::from_utf8(bytes).ok()?.trim().parse().ok()
        })?;
        Ok(session.filter(|&session| session != UNSET_AUDIT_SESSION))
    }

    pub(crate) fn pids(&self) -> Result<Vec<u32>, StateError> {
        self.listing()?.collect()
    }

    /// Like `pids`, but gives each one as soon as the kernel has listed it.
    pub(crate) fn listing(
        &self,
    ) -> Result<impl Iterator<Item = Result<u32, StateError>>, StateError> {
        let failed = |error| StateError::new(self.0, error);
        let entries = fs::read_dir(self.0).map_err(failed)?;
        Ok(entries.filter_map(move |entry| match entry {
            Ok(entry) => entry.file_name().to_str()?.parse().ok().map(Ok),
            Err(error) => Some(Err(failed(error))),
        }))
    }

    /// The pid that the kernel gave out last.
    pub(crate) fn newest_pid(&self) -> Option<u32> {
        let last_word = |bytes: &[u8]| {
            str::from_utf8(bytes)
                .ok()?
                .split_whitespace()
                .last()?
                .parse()
                .ok()
        };
        self.read("loadavg", last_word).ok()?
    }

    /// Unlike [`ProcessTable::is_running`], false for a zombie.
    pub(crate) fn is_alive(&self, id: ProcessId) -> Result<bool, StateError> {
        Ok(self
            .process(id.pid)?
            .is_some_and(|found| found.id == id && !found.is_dead()))
    }

    /// Whether this is root's listening sshd or root's fetcher. A user's copy of either is not.
    pub(crate) fn is_host_service(&self, process: Process) -> Result<bool, StateError> {
        let pid = process.id.pid;
        let name = match process.program {
            Program::Sshd if self.read(&format!("{pid}/cmdline"), is_listener)? == Some(true) => {
                "sshd"
            }
            Program::Fetcher => "krl-fetcher",
            _ => return Ok(false),
        };
        // A setuid program run through a link takes the link's name. Looking needs CAP_SYS_PTRACE.
        let is_disguised = fs::read_link(self.path(&format!("{pid}/exe"))).is_ok_and(|program| {
            !program
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .starts_with(name)
        });
        Ok(!is_disguised && self.read(&format!("{pid}/status"), is_root)? == Some(true))
    }

    pub(crate) fn process(&self, pid: u32) -> Result<Option<Process>, StateError> {
        self.read(&format!("{pid}/stat"), parse_stat)
    }

    fn read_required<T>(&self, name: &str, parse: fn(&[u8]) -> Option<T>) -> Result<T, StateError> {
        self.read(name, parse)?
            .ok_or_else(|| StateError::new(&self.path(name), "missing; mount /proc"))
    }

    fn read<T>(&self, name: &str, parse: fn(&[u8]) -> Option<T>) -> Result<Option<T>, StateError> {
        let path = self.path(name);
        let mut bytes = Vec::new();
        match File::open(&path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)) {
            Ok(_) => parse(&bytes)
                .map(Some)
                .ok_or_else(|| StateError::new(&path, "unexpected content")),
            Err(error) if is_gone(&error) => Ok(None),
            Err(error) => Err(StateError::new(&path, error)),
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }
}

fn is_gone(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::NotFound || error.raw_os_error() == Some(Errno::ESRCH as i32)
}

/// Until a starting sshd has set its title, it shows the absolute path that it insists on.
fn is_listener(command_line: &[u8]) -> Option<bool> {
    let title = String::from_utf8_lossy(command_line);
    Some(title.contains(" [listener] ") || (title.starts_with('/') && !title.contains("\0-R")))
}

fn is_root(status: &[u8]) -> Option<bool> {
    Some(
        status
            .split(|&byte| byte == b'\n')
            .any(|line| line == b"Uid:\t0\t0\t0\t0"),
    )
}

/// Reads `pid (name) state ppid …`. A process picks its own name, which may hold any bytes and
/// imitate the fields after it, so only the last `)` ends it.
fn parse_stat(stat: &[u8]) -> Option<Process> {
    const STATE: usize = 0;
    const PARENT: usize = 1;
    const SESSION: usize = 3;
    const TERMINAL: usize = 4;
    const THREADS: usize = 17;
    const START_TIME: usize = 19;
    const EXIT_SIGNAL: usize = 35;
    let pid = stat.split(|&byte| byte == b' ').next()?;
    let after_name = str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?;
    let field = |index| after_name.split_ascii_whitespace().nth(index);
    let name = stat.get(pid.len()..stat.len().checked_sub(after_name.len())?)?;
    let terminal = field(TERMINAL)?.parse::<i32>().ok()?.cast_unsigned();
    let is_leader = field(SESSION)?.as_bytes() == pid;
    Some(Process {
        id: ProcessId {
            pid: str::from_utf8(pid).ok()?.parse().ok()?,
            start_time: field(START_TIME)?.parse().ok()?,
        },
        parent_pid: field(PARENT)?.parse().ok()?,
        program: match name {
            b" (sshd)" | b" (sshd-session)" => Program::Sshd,
            b" (krl-fetcher)" => Program::Fetcher,
            _ => Program::Other,
        },
        led_terminal: (is_leader && terminal != 0).then_some(terminal),
        is_thread: field(EXIT_SIGNAL) == Some("-1"),
        state: field(STATE)?.chars().next()?,
        threads: field(THREADS)?.parse().ok()?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_name_cannot_forge_the_parent() {
        let stat = b"42 (x) S 1 \xff\n) S 7 42 42 0 -1 0 0 0 0 0 0 0 0 0 20 0 1 0 9001 1 2\n";
        let process = parse_stat(stat).unwrap();
        assert_eq!((process.id.pid, process.parent_pid), (42, 7));
        assert_eq!(process.id.start_time, 9001);
        assert_eq!(parse_stat(b"42 (x) S 7"), None);
    }

    #[test]
    fn reads_the_real_process_table() {
        let table = ProcessTable(Path::new("/proc"));
        let lineage = table.lineage().unwrap();
        assert_eq!(lineage[0].pid, std::process::id());
        assert_eq!(lineage[1].pid, std::os::unix::process::parent_id());
        assert!(table.is_running(lineage[0]).unwrap());
        let earlier_holder = ProcessId {
            start_time: lineage[0].start_time - 1,
            ..lineage[0]
        };
        assert!(!table.is_running(earlier_holder).unwrap());
        assert_eq!(table.boot_id().unwrap().len(), 36);
    }
}
