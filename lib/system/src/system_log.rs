use std::{io, os::unix::net::UnixDatagram, time::Duration};

use sshca_formats::text::printable;
use syslog::{Facility, Formatter3164, LogFormat, Severity};

const SOCKET: &str = "/dev/log";
/// A syslog daemon that has stopped reading must not hold up a revocation.
const PATIENCE: Duration = Duration::from_millis(250);

/// Writes single lines to the local syslog, facility authpriv. A machine with no syslog is no
/// reason to stop, so only [`SystemLog::try_info`] fails.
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
        let _ = self.send(Severity::LOG_INFO, message);
    }

    /// The same, for a caller who must know whether syslog took it.
    pub fn try_info(&self, message: &str) -> io::Result<()> {
        self.send(Severity::LOG_INFO, message)
    }

    /// Logs something that needs a look.
    pub fn warning(&self, message: &str) {
        let _ = self.send(Severity::LOG_WARNING, message);
    }

    /// Logs a failure.
    pub fn error(&self, message: &str) {
        let _ = self.send(Severity::LOG_ERR, message);
    }

    /// A new socket for each line outlasts a restart of the syslog daemon.
    fn send(&self, severity: Severity, message: &str) -> io::Result<()> {
        let formatter = Formatter3164 {
            facility: Facility::LOG_AUTHPRIV,
            hostname: None,
            process: self.program.to_owned(),
            pid: std::process::id(),
        };
        let mut line = Vec::new();
        let formatted = formatter.format(&mut line, severity, printable(message));
        formatted.map_err(|error| io::Error::other(error.to_string()))?;
        let socket = UnixDatagram::unbound()?;
        socket.set_write_timeout(Some(PATIENCE))?;
        socket.send_to(&line, SOCKET).map(drop)
    }
}
