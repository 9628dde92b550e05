//! One connection. A message is a version byte, a big-endian 16-bit length, and that much JSON.

use std::io::{self, ErrorKind, Read};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::{Duration, Instant};

use nix::sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockType, UnixAddr, sockopt};
use serde::Serialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

const VERSION: u8 = 1;
const MAX_BYTES: u16 = 16 * 1024;

/// A connection to a process of root's, with one time limit for everything done on it.
pub struct Channel {
    stream: UnixStream,
    deadline: Deadline,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ChannelError {
    #[error("{0}")]
    Io(io::Error),
    #[error("timed out")]
    TimedOut,
    #[error("the other end closed the connection")]
    Closed,
    #[error("the other end runs as uid {0}, not as root")]
    NotRoot(u32),
    #[error("the other end speaks version {0}, not {VERSION}; restart it after an upgrade")]
    Version(u8),
    #[error("the message is larger than the limit of {MAX_BYTES} bytes")]
    TooLarge,
    /// Without the parser's words, which could quote a token.
    #[error("the message is not understood; restart krl-fetcher after an upgrade")]
    Malformed,
}

#[derive(Clone, Copy)]
struct Deadline {
    start: Instant,
    limit: Duration,
}

impl Channel {
    pub fn connect(path: &Path, limit: Duration) -> Result<Self, ChannelError> {
        let deadline = Deadline::after(limit);
        let address = UnixAddr::new(path).map_err(io::Error::from)?;
        let flags = SockFlag::SOCK_CLOEXEC;
        let socket = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None);
        let stream = UnixStream::from(socket.map_err(io::Error::from)?);
        deadline.attempt(|left| {
            // On Linux this also bounds the wait for room in the listener's queue.
            stream.set_write_timeout(Some(left))?;
            Ok(socket::connect(stream.as_raw_fd(), &address)?)
        })?;
        Self::with_root(stream, deadline)
    }

    pub fn accept(stream: UnixStream, limit: Duration) -> Result<Self, ChannelError> {
        Self::with_root(stream, Deadline::after(limit))
    }

    /// Starts the time limit afresh.
    pub fn renew(&mut self) {
        self.deadline = Deadline::after(self.deadline.limit);
    }

    pub fn send(&mut self, message: &impl Serialize) -> Result<(), ChannelError> {
        // Growing the buffer would leave copies of a token behind.
        let mut json = Zeroizing::new(Vec::with_capacity(MAX_BYTES.into()));
        serde_json::to_writer(&mut *json, message).map_err(|_| ChannelError::Malformed)?;
        let length = u16::try_from(json.len()).ok().filter(|n| *n <= MAX_BYTES);
        let [high, low] = length.ok_or(ChannelError::TooLarge)?.to_be_bytes();
        self.write(&[VERSION, high, low])?;
        self.write(&json)
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T, ChannelError> {
        let mut header = [0; 3];
        self.read(&mut header)?;
        let [version, high, low] = header;
        if version != VERSION {
            return Err(ChannelError::Version(version));
        }
        let length = u16::from_be_bytes([high, low]);
        if length > MAX_BYTES {
            return Err(ChannelError::TooLarge);
        }
        let mut json = Zeroizing::new(vec![0; length.into()]);
        self.read(&mut json)?;
        serde_json::from_slice(&json).map_err(|_| ChannelError::Malformed)
    }

    fn with_root(stream: UnixStream, deadline: Deadline) -> Result<Self, ChannelError> {
        let peer = socket::getsockopt(&stream, sockopt::PeerCredentials);
        match peer.map_err(io::Error::from)?.uid() {
            0 => Ok(Self { stream, deadline }),
            uid => Err(ChannelError::NotRoot(uid)),
        }
    }

    fn write(&self, mut bytes: &[u8]) -> Result<(), ChannelError> {
        while !bytes.is_empty() {
            let sent = self.deadline.attempt(|left| {
                self.stream.set_write_timeout(Some(left))?;
                // SIGPIPE would kill the sshd or sudo that loaded the module.
                let flags = MsgFlags::MSG_NOSIGNAL;
                Ok(socket::send(self.stream.as_raw_fd(), bytes, flags)?)
            })?;
            bytes = bytes.get(sent..).unwrap_or_default();
        }
        Ok(())
    }

    fn read(&self, mut buffer: &mut [u8]) -> Result<(), ChannelError> {
        while !buffer.is_empty() {
            let count = self.deadline.attempt(|left| {
                self.stream.set_read_timeout(Some(left))?;
                (&self.stream).read(buffer)
            })?;
            if count == 0 {
                return Err(ChannelError::Closed);
            }
            buffer = buffer.get_mut(count..).unwrap_or_default();
        }
        Ok(())
    }
}

impl From<io::Error> for ChannelError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => Self::TimedOut,
            ErrorKind::BrokenPipe | ErrorKind::ConnectionReset => Self::Closed,
            _ => Self::Io(error),
        }
    }
}

impl Deadline {
    fn after(limit: Duration) -> Self {
        let start = Instant::now();
        Self { start, limit }
    }

    /// Gives `call` the time that is left, and repeats it when a signal interrupts it.
    fn attempt<T>(
        self,
        mut call: impl FnMut(Duration) -> io::Result<T>,
    ) -> Result<T, ChannelError> {
        loop {
            let left = self.limit.saturating_sub(self.start.elapsed());
            // The kernel takes a limit that rounds to zero for no limit.
            if left < Duration::from_millis(1) {
                return Err(ChannelError::TimedOut);
            }
            match call(left) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return Ok(result?),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::broker::Reply;

    fn pair(limit: Duration) -> (Channel, UnixStream) {
        let (stream, peer) = UnixStream::pair().unwrap();
        let deadline = Deadline::after(limit);
        (Channel { stream, deadline }, peer)
    }

    fn receive(bytes: &[u8]) -> Result<Reply, String> {
        let (mut channel, mut peer) = pair(Duration::from_secs(60));
        peer.write_all(bytes).unwrap();
        drop(peer);
        channel.receive().map_err(|error| error.to_string())
    }

    #[test]
    fn only_a_whole_message_of_this_version_is_read() {
        let good = receive(b"\x01\x00\x14{\"cached\":{\"age\":7}}");
        assert_eq!(
            good,
            Ok(Reply::Cached {
                serial: None,
                age: 7
            })
        );
        for (bytes, reason) in [
            (&b"\x02\x00\x14{\"cached\":{\"age\":7}}"[..], "version 2"),
            (b"\x01\x00\x15{\"cached\":{\"age\":7}}", "closed"),
            (b"\x01\x40\x01", "larger than the limit"),
            (b"\x01\x00\x02{}", "not understood"),
        ] {
            assert!(receive(bytes).unwrap_err().contains(reason), "{reason}");
        }
    }

    #[test]
    fn a_silent_or_absent_peer_is_an_error() {
        let (mut channel, _peer) = pair(Duration::from_millis(20));
        let silence = channel.receive::<Reply>();
        assert!(matches!(silence, Err(ChannelError::TimedOut)));
        let (mut channel, peer) = pair(Duration::from_secs(60));
        peer.shutdown(std::net::Shutdown::Both).unwrap();
        assert!(matches!(channel.send(&1), Err(ChannelError::Closed)));
    }
}
