use std::{os::unix::net::UnixDatagram, time::Duration};

use sshca_formats::text::printable;
use syslog::{Facility, Formatter3164, LogFormat, Severity};

const SOCKET: &str = "/dev/log";
/// A syslog daemon that has stopped reading must not hold up a revocation.
const PATIENCE: Duration = Duration::from_millis(250);

/// Writes single lines to the local syslog, facility authpriv. A machine with no syslog is no
/// reason to stop, so nothing here fails.
#[derive(Clone, Copy, Debug)]
pub struct SystemLog {
    program: &'static str,
}

impl SystemLog {
    /// A log whose lines are tagged `program`.
    pub const fn new(program: &'static str) -> Self {
        Self { program }
    }

    /// Logs a normal event.
    pub fn info(&self, message: &str) {
        self.send(Severity::LOG_INFO, message);
    }

    /// Logs something that needs a look.
    pub fn warning(&self, message: &str) {
        self.send(Severity::LOG_WARNING, message);
    }

    /// Logs a failure.
    pub fn error(&self, message: &str) {
        self.send(Severity::LOG_ERR, message);
    }

    /// A new socket for each line outlasts a restart of the syslog daemon.
    fn send(&self, severity: Severity, message: &str) {
        let formatter = Formatter3164 {
            facility: Facility::LOG_AUTHPRIV,
            hostname: None,
            process: self.program.to_owned(),
            pid: std::process::id(),
        };
        let mut line = Vec::new();
        if formatter
            .format(&mut line, severity, printable(message))
            .is_ok()
            && let Ok(socket) = UnixDatagram::unbound()
            && socket.set_write_timeout(Some(PATIENCE)).is_ok()
        {
            let _ = socket.send_to(&line, SOCKET);
        }
    }
}
