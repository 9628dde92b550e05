//! The frames between a program and its network process.
//!
//! A frame is the format number in one byte, the lengths of the head and the body in four and eight
//! bytes (big-endian), a JSON head, and a body of raw bytes.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

const FORMAT: u8 = 1;
/// HTTP headers take at most 64 KiB, and JSON needs up to four bytes for each byte of them.
const MAX_HEAD_BYTES: u32 = 512 << 10;

/// A socket on which all reading and writing must be over by one moment.
pub(super) struct Until<'a>(pub(super) &'a UnixStream, pub(super) Instant);

pub(super) fn write(mut to: impl Write, head: &impl Serialize, body: &[u8]) -> io::Result<()> {
    let head = serde_json::to_vec(head)?;
    let head_bytes = u32::try_from(head.len()).map_err(io::Error::other)?;
    let lengths = (head_bytes.to_be_bytes(), (body.len() as u64).to_be_bytes());
    to.write_all(&[&[FORMAT][..], &lengths.0, &lengths.1, &head].concat())?;
    to.write_all(body)
}

/// Both lengths are checked before anything more is read.
pub(super) fn read<T: DeserializeOwned>(
    mut from: impl Read,
    max_body_bytes: u64,
) -> io::Result<(T, Vec<u8>)> {
    if read_array(&mut from)? != [FORMAT] {
        return Err(invalid("its frame has an unknown format"));
    }
    let head_bytes = u32::from_be_bytes(read_array(&mut from)?);
    let body_bytes = u64::from_be_bytes(read_array(&mut from)?);
    if head_bytes > MAX_HEAD_BYTES || body_bytes > max_body_bytes {
        return Err(invalid("its frame is too large"));
    }
    // The parser's own message could quote a secret.
    let head = serde_json::from_slice(&read_exactly(&mut from, head_bytes.into())?)
        .map_err(|_| invalid("its frame is malformed"))?;
    Ok((head, read_exactly(&mut from, body_bytes)?))
}

fn invalid(problem: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, problem)
}

fn read_array<const N: usize>(from: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    from.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Memory is taken as the bytes arrive, and not on the sender's word.
fn read_exactly(from: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if (from.take(length).read_to_end(&mut bytes)? as u64) < length {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}

impl Until<'_> {
    fn left(&self) -> io::Result<Option<Duration>> {
        match self.1.saturating_duration_since(Instant::now()) {
            Duration::ZERO => Err(ErrorKind::TimedOut.into()),
            left => Ok(Some(left)),
        }
    }
}

impl Read for Until<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.set_read_timeout(self.left()?)?;
        self.0.read(buffer).map_err(name_timeout)
    }
}

impl Write for Until<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // The kernel starts the time-out afresh for each part of a large write.
        let part = bytes.get(..16 << 10).unwrap_or(bytes);
        self.0.set_write_timeout(self.left()?)?;
        self.0.write(part).map_err(name_timeout)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn name_timeout(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::WouldBlock => ErrorKind::TimedOut.into(),
        _ => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(head: &str, body: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        write(&mut bytes, &head, body).unwrap();
        bytes
    }

    fn refusal(bytes: &[u8]) -> String {
        read::<String>(bytes, 4).unwrap_err().to_string()
    }

    #[test]
    fn a_frame_passes_at_its_limits_and_not_past_them() {
        let head = "x".repeat(MAX_HEAD_BYTES as usize - 2);
        let read_back = read(&frame(&head, b"four")[..], 4).unwrap();
        assert_eq!(read_back, (head.clone(), b"four".to_vec()));
        // Only the lengths are there, so nothing else was needed to refuse.
        assert!(refusal(&frame(&head, b"five!")[..13]).contains("too large"));
        assert!(refusal(&frame(&(head + "x"), b"")[..13]).contains("too large"));
    }

    #[test]
    fn a_damaged_frame_is_refused() {
        let good = frame("secret", b"body");
        for length in 0..good.len() {
            let error = read::<String>(&good[..length], 4).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::UnexpectedEof);
        }
        assert!(refusal(&[&[FORMAT + 1], &good[1..]].concat()).contains("unknown format"));
        let error = read::<u8>(&good[..], 4).unwrap_err();
        assert_eq!(error.to_string(), "its frame is malformed");
    }

    #[test]
    fn a_peer_that_neither_reads_nor_writes_meets_the_deadline() {
        let (ours, _theirs) = UnixStream::pair().unwrap();
        let soon = || Until(&ours, Instant::now() + Duration::from_millis(20));
        let unread = write(soon(), &"", &vec![0; 16 << 20]).unwrap_err();
        let unanswered = read::<String>(soon(), 0).unwrap_err();
        assert_eq!([unread.kind(), unanswered.kind()], [ErrorKind::TimedOut; 2]);
    }
}
