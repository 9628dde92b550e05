//! Results on standard output, messages on standard error, events in the system log.

use std::env;
use std::fmt::Display;
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::UnixDatagram;

use nix::errno::Errno;
use serde::Serialize;
use sshca_formats::text::printable;
use sshca_system::SystemLog;

use crate::error::Error;
use crate::repeats;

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

/// Prints a result whose events are in the system log already.
pub(crate) fn print_logged(result: &(impl Display + Serialize), json: bool) -> Result<(), Error> {
    if !json && would_repeat_log(io::stdout()) {
        return Ok(());
    }
    print(result, json)
}

/// Whether a person is reading, rather than cron or a journal.
pub(crate) fn is_watched() -> bool {
    io::stdout().is_terminal()
}

pub(crate) fn say(level: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{level}: {}", printable(message));
}

/// Says what is in the system log already.
pub(crate) fn echo(level: &str, message: &str) {
    if !would_repeat_log(io::stderr()) {
        say(level, message);
    }
}

pub(crate) fn warn(message: &str) {
    if repeats::is_news(message) {
        LOG.warning(message);
        echo("warning", message);
    }
}

pub(crate) fn logged<T>(command: &str, result: Result<T, Error>) -> Result<T, Error> {
    result.map_err(|error| {
        LOG.error(&format!("{command} failed: {error}"));
        Error::Logged(Box::new(error))
    })
}

/// Whether `stream` leads to the journal, and the system log does too. Children inherit
/// `JOURNAL_STREAM`, so it counts only for the stream that it names.
fn would_repeat_log(stream: impl AsFd) -> bool {
    let is_named = |name: String| {
        metadata(stream).is_ok_and(|found| name == format!("{}:{}", found.dev(), found.ino()))
    };
    env::var("JOURNAL_STREAM").is_ok_and(is_named)
        // A unit's sandbox may hide the socket, and then the stream has the only copy.
        && UnixDatagram::unbound().is_ok_and(|socket| socket.connect("/dev/log").is_ok())
}

fn is_device() -> bool {
    metadata(io::stdout()).is_ok_and(|found| found.file_type().is_char_device())
}

fn metadata(stream: impl AsFd) -> io::Result<Metadata> {
    File::from(stream.as_fd().try_clone_to_owned()?).metadata()
}
