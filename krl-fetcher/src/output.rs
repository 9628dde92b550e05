//! Results on standard output, messages on standard error, events in the system log.

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};

use serde::Serialize;
use sshca_formats::text::printable;
use sshca_system::SystemLog;

use crate::error::Error;

pub(crate) const LOG: SystemLog = SystemLog::new("krl-fetcher");

pub(crate) fn print(result: &(impl Display + Serialize), json: bool) -> Result<(), Error> {
    let text = if json {
        serde_json::to_string(result)?
    } else {
        result.to_string()
    };
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::Output(error)),
        _ => Ok(()),
    }
}

/// Whether a person is reading, rather than cron or a journal.
pub(crate) fn is_watched() -> bool {
    io::stdout().is_terminal()
}

pub(crate) fn say(level: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{level}: {}", printable(message));
}

pub(crate) fn warn(message: &str) {
    say("warning", message);
    LOG.warning(message);
}

pub(crate) fn logged<T>(command: &str, result: Result<T, Error>) -> Result<T, Error> {
    result.inspect_err(|error| LOG.error(&format!("{command} failed: {error}")))
}
