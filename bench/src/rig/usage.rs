//! The time and memory that one command takes.

use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use super::process::output;
use crate::Result;

pub(crate) struct Usage {
    pub(crate) time: Duration,
    /// The peak of resident memory, in millions of bytes.
    pub(crate) megabytes: f64,
}

/// From the start of a command that must succeed to its end.
pub(crate) fn timed(command: &mut Command) -> Result<Duration> {
    Ok(printed_in(command)?.1)
}

/// The same, with what it printed.
pub(crate) fn printed_in(command: &mut Command) -> Result<(String, Duration)> {
    let start = Instant::now();
    Ok((output(command)?, start.elapsed()))
}

impl Usage {
    /// Runs it under GNU time, whose own start is in the time.
    pub(crate) fn of(command: &Command) -> Result<Self> {
        let peak = NamedTempFile::new()?;
        let mut watched = Command::new("/usr/bin/time");
        watched
            .env_clear()
            .args(["-f", "%M", "-o"])
            .arg(peak.path());
        watched.arg(command.get_program()).args(command.get_args());
        watched.current_dir(command.get_current_dir().unwrap_or(".".as_ref()));
        let time = timed(&mut watched)?;
        let megabytes = fs::read_to_string(&peak)?.trim().parse::<f64>()? * 1024.0 / 1e6;
        Ok(Self { time, megabytes })
    }
}
