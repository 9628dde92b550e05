//! Starting and ending network processes.
//!
//! One thread starts them all, for two reasons. The kernel kills a network process when the *thread*
//! that started it ends, and this one lasts as long as the program. And a process inherits the
//! system call filter of that thread, and this one is older than the filter.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};
use std::{env, thread};

use nix::sys::signal::{SigSet, SigmaskHow};

use super::ARGUMENT;

/// It is this very program, even after an upgrade has replaced the file.
const OWN_PROGRAM: &str = "/proc/self/exe";
/// How long a killed process gets to be gone, before its caller goes on without it.
const EXIT_PATIENCE: Duration = Duration::from_millis(500);

pub(super) struct Launcher(Sender<Order>);

struct Order {
    variables: Vec<(String, OsString)>,
    reply: Sender<io::Result<Process>>,
}

/// A network process. It is killed when this is dropped.
pub(super) struct Process {
    pub(super) socket: UnixStream,
    pub(super) id: u32,
    child: Option<Child>,
    ending: Option<ExitStatus>,
}

impl Launcher {
    pub(super) fn start() -> io::Result<Self> {
        let (sender, orders) = mpsc::channel::<Order>();
        // The thread inherits this mask, and so leaves every signal to the program's own threads.
        let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
        let started = thread::Builder::new().spawn(move || {
            for Order { variables, reply } in orders {
                let _ = reply.send(spawn(variables));
            }
        });
        mask.thread_set_mask()?;
        started.map(|_| Self(sender))
    }

    /// `variables` are the whole environment of the new process.
    pub(super) fn launch(
        &self,
        variables: Vec<(String, OsString)>,
        deadline: Instant,
    ) -> io::Result<Process> {
        let (reply, launched) = mpsc::channel();
        let _ = self.0.send(Order { variables, reply });
        launched
            .recv_timeout(deadline.saturating_duration_since(Instant::now()))
            .map_err(|_| ErrorKind::TimedOut)?
    }
}

impl Process {
    /// Kills it, and gives how it ended. That tells more if it had ended already.
    pub(super) fn end(&mut self) -> Option<ExitStatus> {
        if let Some(child) = self.child.take() {
            self.ending = self.kill(child);
        }
        self.ending
    }

    fn kill(&self, mut child: Child) -> Option<ExitStatus> {
        let _ = child.kill();
        // Without CAP_KILL, only this tells it to go.
        let _ = self.socket.shutdown(Shutdown::Both);
        let (sender, ended) = mpsc::channel();
        let waiter = thread::Builder::new().spawn(move || drop(sender.send(child.wait())));
        waiter.ok()?;
        ended.recv_timeout(EXIT_PATIENCE).ok()?.ok()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
    }
}

fn spawn(variables: Vec<(String, OsString)>) -> io::Result<Process> {
    let (socket, theirs) = UnixStream::pair()?;
    let name = env::args_os().next().unwrap_or_default();
    // An image is often prepared in a chroot that has no /proc.
    let mut command = match Path::new(OWN_PROGRAM).exists() {
        true => Command::new(OWN_PROGRAM),
        false => Command::new(&name),
    };
    let child = command
        .arg0(name)
        .arg(ARGUMENT)
        .env_clear()
        .envs(variables)
        .stdin(OwnedFd::from(theirs))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    Ok(Process {
        socket,
        id: child.id(),
        child: Some(child),
        ending: None,
    })
}
