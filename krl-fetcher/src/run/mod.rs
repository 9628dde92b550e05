//! `run`: rounds of fetching and enforcing, until a signal ends the process.

pub(crate) mod repeats;
mod schedule;

use std::convert::Infallible;
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use sshca_formats::time::format_duration;
use sshca_host::HostConfig;

use self::schedule::Schedule;
use crate::error::Error;
use crate::output::{self, LOG};
use crate::{broker, fetch, logins, metrics, signals};

/// Only a bad start is an error. Nothing of a round is kept for the next, so waiting costs little.
pub(crate) fn run(config_path: &Path, json: bool) -> Result<Infallible, Error> {
    let woken = signals::listen().map_err(Error::Signals)?;
    let mut config = HostConfig::load(config_path)?;
    repeats::hold_back();
    broker::start(config_path);
    LOG.info(&format!(
        "polling {} about every {}",
        config.source,
        format_duration(config.poll_interval)
    ));
    let mut schedule = Schedule::new(Instant::now());
    loop {
        let started = Instant::now();
        // The fetch reports an unusable file. Logins are still ended, by the last good one.
        if let Ok(current) = HostConfig::load(config_path)
            && current != config
        {
            config = current;
            schedule.hurry(started);
        }
        let fetched = schedule.is_due(started).then(|| fetch::fetch(config_path));
        let enforced = enforce(&config);
        match fetched {
            Some(Ok(fetched)) => {
                let failures = schedule.succeeded(started, config.poll_interval);
                if failures > 0 && repeats::is_news("fetching works again") {
                    LOG.info(&format!("fetching works again after {failures} failures"));
                }
                if fetched.is_news() {
                    // Losing the reader of standard output is no reason to stop.
                    let _ = output::print(&fetched, json);
                }
            }
            Some(Err(error)) => {
                schedule.failed(Instant::now(), config.poll_interval);
                output::warn(&format!("fetch failed, and will be tried again: {error}"));
            }
            None => {}
        }
        enforced.report();
        if woken
            .recv_timeout(schedule.pause(Instant::now(), config.poll_interval))
            .is_ok()
        {
            schedule.hurry(Instant::now());
        }
    }
}

/// The end of `fetch` and `enroll`, which have reported an unusable configuration already.
pub(crate) fn enforce_once(config_path: &Path) -> ExitCode {
    match HostConfig::load(config_path) {
        Ok(config) if enforce(&config).report() => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    }
}

/// What follows every attempt to update the host, however it went.
fn enforce(config: &HostConfig) -> logins::Enforced {
    let enforced = logins::end_revoked(config);
    metrics::write(config, &enforced);
    enforced
}
