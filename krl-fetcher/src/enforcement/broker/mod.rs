//! Answers the PAM module's requests on the root-only socket, by asking the portal.

mod addresses;
mod answers;
mod listed;
mod slots;
mod socket;

use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use nix::sys::socket::{getsockopt, sockopt};
use sshca_host::HostConfig;
use sshca_host::broker::{Channel, ChannelError, Reply};

use self::answers::Answers;
pub(crate) use self::answers::note_failure;
pub(crate) use self::listed::confirm_revocations;
use self::slots::Slots;
use self::socket::Socket;
use crate::error::Error;
use crate::output::{self, LOG};

/// Further connections wait in the kernel's queue.
const MAX_CONNECTIONS: usize = 64;
/// For reading a request, and again for writing its reply.
const CLIENT_PATIENCE: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// Serves until the process ends. Trouble is logged and never stops the caller's fetching.
pub(crate) fn start(config_path: &Path) {
    let inherited = Socket::inherited().unwrap_or_else(|error| {
        output::warn(&format!("cannot use the socket passed in: {error}"));
        None
    });
    let config_path = config_path.to_owned();
    let thread = thread::Builder::new().spawn(move || {
        let socket = inherited.unwrap_or_else(|| bind_when_possible(&config_path));
        LOG.info("answering the PAM module");
        serve(&socket, &Arc::new(Answers::new(config_path)));
    });
    if let Err(error) = thread {
        output::warn(&format!("cannot answer the PAM module: {error}"));
    }
}

/// A second daemon waits here, and takes over when the first one ends.
fn bind_when_possible(config_path: &Path) -> Socket {
    let bind = || Ok::<_, Error>(Socket::bind(&HostConfig::load(config_path)?.socket_path())?);
    let mut reported = String::new();
    loop {
        match bind().map_err(|error| error.to_string()) {
            Ok(socket) => return socket,
            Err(problem) if problem == reported => {}
            Err(problem) => {
                output::warn(&format!("not answering the PAM module yet: {problem}"));
                reported = problem;
            }
        }
        thread::sleep(RETRY_PAUSE);
    }
}

fn serve(socket: &Socket, answers: &Arc<Answers>) {
    let slots = Slots::new(MAX_CONNECTIONS);
    loop {
        let Some(slot) = slots.take(RETRY_PAUSE) else {
            continue;
        };
        let answers = Arc::clone(answers);
        let started = socket.listener.accept().and_then(|(stream, _)| {
            slot.spawn(move || match converse(stream, &answers) {
                // Others connect only to see whether anybody listens.
                Ok(()) | Err(ChannelError::Closed) => {}
                Err(error) => LOG.warning(&format!("dropped a request on the socket: {error}")),
            })
        });
        if let Err(error) = started {
            LOG.warning(&format!("cannot accept a request on the socket: {error}"));
            thread::sleep(RETRY_PAUSE);
        }
    }
}

fn converse(stream: UnixStream, answers: &Arc<Answers>) -> Result<(), ChannelError> {
    let peer = getsockopt(&stream, sockopt::PeerCredentials).ok();
    let asker = peer.and_then(|it| u32::try_from(it.pid()).ok());
    let mut channel = Channel::accept(stream, CLIENT_PATIENCE)?;
    let reply = match channel.receive() {
        Ok(request) => answers.answer(request, asker),
        Err(
            error @ (ChannelError::Version(_) | ChannelError::TooLarge | ChannelError::Malformed),
        ) => {
            let reason = error.to_string();
            Reply::Failed { reason }
        }
        Err(error) => return Err(error),
    };
    channel.renew();
    channel.send(&reply)
}
