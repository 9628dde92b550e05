//! Doing a write in a child process. No flag makes a write to a frozen or hung disk return, so
//! this is the only way for a login not to wait for one.

use std::fs;
use std::io::{ErrorKind, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use nix::errno::Errno;
use nix::libc;
use nix::sys::signal::{SigSet, SigmaskHow, Signal, kill};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::{ForkResult, Pid, Uid, fork, setresuid};

/// An append takes some microseconds.
const PATIENCE: Duration = Duration::from_millis(250);
const DELAYED: &str = "its disk does not answer; a process stays behind to write the event";
/// How the links in `/proc/self/fd` start for sockets, pipes and terminals.
const STREAMS: [&str; 4] = ["socket:", "pipe:", "/dev/pt", "/dev/tty"];

type Written = Result<(), String>;

/// Gives the result of `write`, or leaves it running if it takes too long.
pub(crate) fn write_apart(write: &dyn Fn() -> Written) -> Written {
    // If the child fails, we write ourselves, so sudo's caller cannot hide an event by killing it.
    in_child(write).unwrap_or_else(write)
}

/// `None` if the child could not start, or was stopped or killed.
fn in_child(write: &dyn Fn() -> Written) -> Option<Written> {
    let (mut ours, theirs) = UnixStream::pair().ok()?;
    ours.set_read_timeout(Some(PATIENCE)).ok()?;
    // The child keeps every signal blocked, so that it runs none of its parent's handlers.
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK).ok()?;
    // SAFETY: sshd and sudo call the module with no other thread running, so no lock is held in
    // the child. It never returns from `be_child`.
    let forked = unsafe { fork() };
    if let Ok(ForkResult::Child) = forked {
        be_child(write, theirs);
    }
    let _ = mask.thread_set_mask();
    drop(theirs);
    let Ok(ForkResult::Parent { child }) = forked else {
        return None;
    };

    let mut answer = String::new();
    match ours.read_to_string(&mut answer) {
        Ok(_) => reap(child),
        Err(error) if error.kind() == ErrorKind::WouldBlock && answer.is_empty() => {
            match waitpid(child, Some(WaitPidFlag::WNOHANG | WaitPidFlag::WUNTRACED)) {
                Ok(WaitStatus::StillAlive) => return Some(Err(DELAYED.to_owned())),
                Ok(WaitStatus::Stopped(..)) => {
                    let _ = kill(child, Signal::SIGKILL);
                    reap(child);
                }
                // It has ended since, and may have answered.
                _ => drop(ours.read_to_string(&mut answer)),
            }
        }
        Err(_) => {}
    }
    match answer.strip_suffix('\n')? {
        "" => Some(Ok(())),
        fault => Some(Err(fault.to_owned())),
    }
}

/// It answers with one line, which is empty unless the write failed.
fn be_child(write: &dyn Fn() -> Written, mut parent: UnixStream) -> ! {
    let _ = panic::catch_unwind(AssertUnwindSafe(|| {
        // From here on, sudo's caller cannot send it a signal.
        let root = Uid::effective();
        let _ = setresuid(root, root, root);
        close_streams_but(parent.as_raw_fd());
        let line = write().err().unwrap_or_default() + "\n";
        parent.write_all(line.as_bytes())
    }));
    // SAFETY: `_exit` has no conditions, and runs none of the parent's exit handlers.
    unsafe { libc::_exit(0) }
}

/// A child that hangs must not hold the connection or a command's output open. Files stay open,
/// since closing one waits for its file system, which sudo's caller may control.
fn close_streams_but(kept: RawFd) {
    let is_stream = |entry: &fs::DirEntry| {
        let target = fs::read_link(entry.path()).unwrap_or_default();
        let target = target.to_string_lossy();
        STREAMS.iter().any(|start| target.starts_with(start))
    };
    let entries = fs::read_dir("/proc/self/fd")
        .into_iter()
        .flatten()
        .flatten();
    let open = entries
        .filter(is_stream)
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    for descriptor in Vec::from_iter(open.filter(|&it: &RawFd| it != kept)) {
        // SAFETY: what owns these descriptors is never used or dropped in the child.
        unsafe { libc::close(descriptor) };
    }
}

fn reap(child: Pid) {
    while waitpid(child, None) == Err(Errno::EINTR) {}
}
