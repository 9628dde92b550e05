//! Results on standard output, messages on standard error, events in the system log.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;

use nix::errno::Errno;
use serde::Serialize;
use sshca_formats::text::printable;
use sshca_system::SystemLog;

use crate::error::Error;
use crate::run::repeats;

pub(crate) const LOG: SystemLog = SystemLog::new("krl-fetcher");

pub(crate) fn print(result: &(impl Display + Serialize), json: bool) -> Result<(), Error> {
    let text = if json {
        serde_json::to_string(result)?
    } else {
        result.to_string()
    };
    match writeln!(io::stdout(), "{text}") {
        // The terminal has hung up, as when the fetcher has ended the login that it runs in.
        Err(error) if error.raw_os_error() == Some(Errno::EIO as i32) && is_device() => Ok(()),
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
    if repeats::is_news(message) {
        LOG.warning(message);
        say("warning", message);
    }
}

fn is_device() -> bool {
    let output = io::stdout().as_fd().try_clone_to_owned().map(File::from);
    output
        .and_then(|file| file.metadata())
        .is_ok_and(|found| found.file_type().is_char_device())
}

pub(crate) fn logged<T>(command: &str, result: Result<T, Error>) -> Result<T, Error> {
    result.inspect_err(|error| LOG.error(&format!("{command} failed: {error}")))
}
