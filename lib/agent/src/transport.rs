//! One framed request and its answer.

use std::{
    io::{self, ErrorKind, Read, Write},
    path::Path,
    time::{Duration, Instant},
};

use socket2::{Domain, SockAddr, Socket, Type};

use crate::AgentError;

/// OpenSSH's own limit.
pub(crate) const MAX_BYTES: usize = 256 * 1024;

pub(crate) fn exchange(
    path: &Path,
    request: &[u8],
    timeout: Duration,
) -> Result<Vec<u8>, AgentError> {
    let failed = |error: io::Error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => AgentError::TimedOut,
        _ => AgentError::Unreachable(path.to_owned(), error),
    };
    if request.len() > MAX_BYTES {
        return Err(AgentError::TooLarge);
    }
    let mut connection = Connection::open(path, timeout).map_err(failed)?;
    let mut length = (request.len() as u32).to_be_bytes();
    connection
        .write_all(&length)
        .and_then(|()| connection.write_all(request))
        .and_then(|()| connection.read_exact(&mut length))
        .map_err(failed)?;
    let length = u32::from_be_bytes(length) as usize;
    if length > MAX_BYTES {
        return Err(AgentError::TooLarge);
    }
    let mut answer = vec![0; length];
    connection.read_exact(&mut answer).map_err(failed)?;
    Ok(answer)
}

/// A socket with one deadline for everything, so that a trickle cannot prolong the wait.
struct Connection {
    socket: Socket,
    deadline: Instant,
}

impl Connection {
    fn open(path: &Path, timeout: Duration) -> io::Result<Self> {
        let deadline = Instant::now() + timeout;
        let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
        // This bounds the wait for a full listen queue too.
        socket.set_write_timeout(Some(timeout))?;
        socket.connect(&SockAddr::unix(path)?)?;
        Ok(Self { socket, deadline })
    }

    fn time_left(&self) -> io::Result<Duration> {
        // A timeout that rounds to zero would mean none at all.
        Some(self.deadline.saturating_duration_since(Instant::now()))
            .filter(|left| left.as_millis() > 0)
            .ok_or(ErrorKind::TimedOut.into())
    }
}

impl Read for Connection {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.socket.set_read_timeout(Some(self.time_left()?))?;
        self.socket.read(buffer)
    }
}

impl Write for Connection {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.set_write_timeout(Some(self.time_left()?))?;
        self.socket.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixListener;

    use super::*;

    #[test]
    fn a_silent_agent_is_given_up_on() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("agent");
        let _listener = UnixListener::bind(&path).unwrap();
        let outcome = exchange(&path, &[11], Duration::from_millis(50));
        assert!(matches!(outcome, Err(AgentError::TimedOut)), "{outcome:?}");
    }
}
