//! A host's private syslog.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use crate::eventually;

/// What a host has sent to /dev/log, from some moment on.
#[derive(Clone)]
pub struct Log {
    sink: Arc<Sink>,
    start: usize,
}

impl Log {
    pub(crate) fn listen(path: &Path) -> Log {
        let socket = UnixDatagram::bind(path).expect("bind the host's /dev/log");
        socket.set_nonblocking(true).expect("a non-blocking socket");
        fs::set_permissions(path, Permissions::from_mode(0o666)).expect("open /dev/log to all");
        let sink = Arc::new(Sink {
            socket,
            lines: Mutex::default(),
        });
        // Senders block once a few messages are queued, so someone must keep reading.
        let reader = Arc::downgrade(&sink);
        thread::spawn(move || {
            while reader.upgrade().map(|sink| sink.drain(|_| ())).is_some() {
                thread::sleep(Duration::from_millis(10));
            }
        });
        Log { sink, start: 0 }
    }

    /// The same log without the lines sent so far, so that none of them can satisfy a later check.
    pub fn after_now(&self) -> Log {
        Log {
            sink: Arc::clone(&self.sink),
            start: self.sink.drain(<[String]>::len),
        }
    }

    pub fn lines(&self) -> Vec<String> {
        self.sink.drain(|lines| lines[self.start..].to_vec())
    }

    /// The lines so far that contain every one of `parts`.
    pub fn matching(&self, parts: &[&str]) -> Vec<String> {
        let mut lines = self.lines();
        lines.retain(|line| parts.iter().all(|part| line.contains(part)));
        lines
    }

    /// Waits for a line that contains every one of `parts`.
    #[track_caller]
    pub fn wait_for(&self, parts: &[&str]) -> String {
        assert!(
            eventually(|| !self.matching(parts).is_empty()),
            "no log line has all of {parts:?}:\n{}",
            self.lines().join("\n")
        );
        self.matching(parts).remove(0)
    }
}

struct Sink {
    socket: UnixDatagram,
    lines: Mutex<Vec<String>>,
}

impl Sink {
    /// Takes in everything already sent, then shows all lines to `look`.
    fn drain<T>(&self, look: impl FnOnce(&[String]) -> T) -> T {
        let mut lines = self.lines.lock().unwrap_or_else(PoisonError::into_inner);
        let mut message = [0; 1 << 16];
        while let Ok(length) = self.socket.recv(&mut message) {
            lines.push(
                String::from_utf8_lossy(&message[..length])
                    .trim_end()
                    .to_owned(),
            );
        }
        look(&lines)
    }
}
