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
use std::sync::Arc;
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
    pub(super) id: u32,
    running: Option<(Child, Arc<UnixStream>)>,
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
    /// Runs `talk` on the process's socket, and gives up on it at `deadline`.
    ///
    /// It gets a thread of its own, because a socket's time limits do not cover everything: the
    /// process can pass a descriptor along whose closing blocks whoever reads.
    pub(super) fn converse<T: Send + 'static>(
        &self,
        deadline: Instant,
        talk: impl FnOnce(&UnixStream) -> io::Result<T> + Send + 'static,
    ) -> io::Result<T> {
        let (_, socket) = self.running.as_ref().ok_or(ErrorKind::NotConnected)?;
        let (socket, (sender, outcome)) = (Arc::clone(socket), mpsc::channel());
        thread::Builder::new().spawn(move || drop(sender.send(talk(&socket))))?;
        let left = deadline.saturating_duration_since(Instant::now());
        outcome
            .recv_timeout(left)
            .map_err(|_| ErrorKind::TimedOut)?
    }

    /// Kills it, and gives how it ended. That tells more if it had ended already.
    pub(super) fn end(&mut self) -> Option<ExitStatus> {
        if let Some((child, socket)) = self.running.take() {
            self.ending = kill(child, socket);
        }
        self.ending
    }
}

fn kill(mut child: Child, socket: Arc<UnixStream>) -> Option<ExitStatus> {
    let _ = child.kill();
    // Without CAP_KILL, only this tells it to go.
    let _ = socket.shutdown(Shutdown::Both);
    let (sender, ended) = mpsc::channel();
    let waiter = thread::Builder::new().spawn(move || {
        let _ = sender.send(child.wait());
        // Closing it closes any descriptor that is still unread, which can block too.
        drop(socket);
    });
    waiter.ok()?;
    ended.recv_timeout(EXIT_PATIENCE).ok()?.ok()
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
        id: child.id(),
        running: Some((child, Arc::new(socket))),
        ending: None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_conversation_that_is_stuck_in_the_kernel_is_given_up() {
        let (socket, _theirs) = UnixStream::pair().unwrap();
        let child = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        let mut process = Process {
            id: child.id(),
            running: Some((child, Arc::new(socket))),
            ending: None,
        };
        let after = |time| Instant::now() + Duration::from_millis(time);
        assert_eq!(process.converse(after(60_000), |_| Ok(7)).unwrap(), 7);

        let (_release, never) = mpsc::channel::<()>();
        let stuck = process.converse(after(20), move |_| Ok(never.recv()));
        assert_eq!(stuck.unwrap_err().kind(), ErrorKind::TimedOut);
        process.end();
        let ended = process.converse(after(60_000), |_| Ok(()));
        assert_eq!(ended.unwrap_err().kind(), ErrorKind::NotConnected);
    }
}
