//! Running the system's tools, with a time limit and no shell.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::io::Errno;
use sshca_formats::text::printable;
use sshca_system::files::{self, FileError};

use super::AccountError;

const PATH: &str = "/usr/sbin:/usr/bin:/sbin:/bin:/usr/local/sbin:/usr/local/bin";
const TIME_LIMIT: Duration = Duration::from_secs(20);
const MAX_MESSAGE_BYTES: u64 = 4096;

/// Every tool holds the kernel's lock on this file for as long as it has lock files of its own.
const SYSTEM_LOCK: &str = "/etc/.pwd.lock";
const LOCK_FILES: [&str; 6] = ["passwd", "shadow", "group", "gshadow", "subuid", "subgid"];
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

/// The tools that change the account files.
pub(crate) struct Tools {
    time_limit: Duration,
    pub(super) has_run: bool,
    /// Then no other tool is tried, since a thousand accounts would each wait in turn.
    pub(super) is_stuck: bool,
}

impl Default for Tools {
    fn default() -> Self {
        Self {
            time_limit: TIME_LIMIT,
            has_run: false,
            is_stuck: false,
        }
    }
}

impl Tools {
    /// For deleting a home, which can be large.
    pub(super) fn unhurried() -> Self {
        Self {
            time_limit: Duration::MAX,
            ..Self::default()
        }
    }

    /// `name` is an account's or a group's. It comes after `--`, so it cannot be an option.
    pub(crate) fn run(
        &mut self,
        tool: &'static str,
        options: &[&str],
        name: &str,
    ) -> Result<(), AccountError> {
        if self.is_stuck {
            return Err(AccountError::Stuck);
        }
        let mut command = command(&find(tool).ok_or(AccountError::NoTool(tool))?);
        command.args(options).args(["--", name]);
        self.has_run = true;
        let outcome = remove_stale_locks().and_then(|()| run_within(command, self.time_limit));
        self.is_stuck = matches!(outcome, Err(AccountError::Stuck));
        outcome
    }
}

pub(super) fn find(tool: &str) -> Option<PathBuf> {
    let mut places = PATH.split(':').map(|it| Path::new(it).join(tool));
    places.find(|path| path.is_file())
}

/// With nothing of the caller's environment.
pub(super) fn command(program: &Path) -> Command {
    let mut command = Command::new(program);
    command.env_clear().env("PATH", PATH).env("LC_ALL", "C");
    command.current_dir("/");
    command
}

/// Fails with what the program said last.
pub(super) fn run(command: Command) -> Result<(), AccountError> {
    run_within(command, TIME_LIMIT)
}

fn run_within(mut command: Command, limit: Duration) -> Result<(), AccountError> {
    let tool = Path::new(command.get_program()).file_name();
    let tool = tool.unwrap_or_default().to_string_lossy().into_owned();
    let failed = |reason: &dyn ToString| AccountError::Tool {
        tool: tool.clone(),
        reason: printable(&reason.to_string()).to_string(),
    };
    command.stdin(Stdio::null()).stdout(Stdio::null());
    let spawned = command.stderr(Stdio::piped()).spawn();
    let mut child = spawned.map_err(|error| failed(&error))?;
    let (stderr, (sender, said)) = (child.stderr.take(), mpsc::channel());
    let listener = thread::Builder::new().spawn(move || {
        let mut message = Vec::new();
        if let Some(mut stderr) = stderr {
            let _ = (&mut stderr)
                .take(MAX_MESSAGE_BYTES)
                .read_to_end(&mut message);
            let _ = io::copy(&mut stderr, &mut io::sink());
        }
        let _ = sender.send(message);
    });
    let Some(message) = listener.ok().and_then(|_| said.recv_timeout(limit).ok()) else {
        let _ = child.kill();
        // One that hangs in the kernel outlasts even that.
        let _ = thread::Builder::new().spawn(move || child.wait());
        return Err(AccountError::Stuck);
    };
    let status = child.wait().map_err(|error| failed(&error))?;
    let message = String::from_utf8_lossy(&message);
    let lines = message.lines().filter(|line| !line.contains(" warning: "));
    match Vec::from_iter(lines).join("; ") {
        _ if status.success() => Ok(()),
        none if none.is_empty() => Err(failed(&status)),
        message => Err(failed(&message)),
    }
}

/// For a pass that may run no tool.
pub(super) fn tidy_up_after_a_kill() {
    if lock_files().any(|path| path.exists()) {
        let _ = remove_stale_locks();
    }
}

/// The tools do this themselves only if no process has the number in the file, which after a reboot
/// one often has. Any lock file that is there while we hold the kernel's lock has lost its tool.
fn remove_stale_locks() -> Result<(), AccountError> {
    let path = Path::new(SYSTEM_LOCK);
    let mut options = File::options();
    options.write(true).create(true).truncate(false).mode(0o600);
    let lock = options.open(path).map_err(|it| FileError::io(path, it))?;
    let started = Instant::now();
    loop {
        match fcntl_lock(&lock, FlockOperation::NonBlockingLockExclusive) {
            Ok(()) => break,
            Err(Errno::AGAIN | Errno::ACCESS) if started.elapsed() < LOCK_PATIENCE => {
                thread::sleep(Duration::from_millis(10));
            }
            Err(Errno::AGAIN | Errno::ACCESS) => return Err(AccountError::Stuck),
            Err(error) => return Err(FileError::io(path, error).into()),
        }
    }
    let mut stale = lock_files().filter(|path| path.exists());
    Ok(stale.try_for_each(|path| files::remove_if_present(&path))?)
}

fn lock_files() -> impl Iterator<Item = PathBuf> {
    LOCK_FILES.iter().map(|it| format!("/etc/{it}.lock").into())
}
