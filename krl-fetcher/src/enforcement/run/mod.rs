//! `run`: rounds of fetching and enforcing, until a signal ends the process.

mod long_poll;
mod schedule;

use std::convert::Infallible;
use std::path::Path;
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use sshca_formats::time::format_duration;
use sshca_host::HostConfig;

use self::long_poll::{Held, LongPoll};
use self::schedule::Schedule;
use crate::enforcement::fetch::Fetched;
use crate::enforcement::{broker, fetch, logins, metrics, signals};
use crate::error::Error;
use crate::network::portal::Reporter;
use crate::output::{self, LOG};
use crate::repeats;

/// How often `host.toml` is looked at.
const TICK: Duration = Duration::from_secs(1);

enum Event {
    Hangup,
    Answered(Held, Box<Result<Fetched, Error>>),
}

/// Only a bad start is an error. Nothing of a round is kept for the next, so waiting costs little.
pub(crate) fn run(config_path: &Path, json: bool) -> Result<Infallible, Error> {
    let (sender, events) = mpsc::channel();
    let hangups = sender.clone();
    signals::listen(move || drop(hangups.send(Event::Hangup))).map_err(Error::Signals)?;
    let mut config = HostConfig::load(config_path)?;
    repeats::hold_back();
    broker::start(config_path);
    let reporter = Reporter::start(config_path).map_err(Error::Thread)?;
    LOG.info(&format!(
        "polling {} about every {}",
        config.source,
        format_duration(config.poll_interval)
    ));
    let mut enforced_at = Instant::now();
    let mut schedule = Schedule::new(enforced_at);
    let mut long_poll = LongPoll::new(enforced_at);
    let mut event = None;
    loop {
        let started = Instant::now();
        // The fetch reports an unusable file. Logins are still ended, by the last good one.
        if let Ok(current) = HostConfig::load(config_path)
            && current != config
        {
            config = current;
            schedule.hurry(started);
            long_poll = LongPoll::new(started);
        }
        let interval = config.poll_interval;
        let answer = match event {
            Some(Event::Answered(held, answer)) => long_poll
                .close(held, &answer, started, interval)
                .then_some(*answer),
            Some(Event::Hangup) => {
                schedule.hurry(started);
                None
            }
            None => None,
        };
        let was_held = answer.is_some();
        let fetched =
            answer.or_else(|| schedule.is_due(started).then(|| fetch::fetch(config_path)));
        // Backing off spares the source; logins are still looked at in every interval.
        if fetched.is_some() || enforced_at.elapsed() >= interval {
            enforced_at = Instant::now();
            let enforced = enforce(&config);
            match fetched {
                Some(Ok(fetched)) => {
                    reporter.installed(&config, fetched.version);
                    announce(&fetched, schedule.succeeded(started, interval), json);
                    if was_held {
                        schedule.yield_to_long_poll(started, interval);
                    }
                }
                // Plain polling keeps its own pace, in case only long polls fail.
                Some(Err(error)) if was_held => {
                    output::warn(&format!(
                        "the long poll failed, and will be tried again: {error}"
                    ));
                }
                Some(Err(error)) => {
                    schedule.failed(Instant::now(), interval);
                    output::warn(&format!("fetch failed, and will be tried again: {error}"));
                }
                None => {}
            }
            enforced.report();
        }
        long_poll.open(config_path, &config, &sender);
        let now = Instant::now();
        let at_most = long_poll.pause(now).map_or(TICK, |pause| pause.min(TICK));
        event = events.recv_timeout(schedule.pause(now, at_most)).ok();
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

fn announce(fetched: &Fetched, failures: u32, json: bool) {
    if failures > 0 && repeats::is_news("fetching works again") {
        LOG.info(&format!("fetching works again after {failures} failures"));
    }
    if fetched.is_news() {
        // Losing the reader of standard output is no reason to stop.
        let _ = output::print_logged(fetched, json);
    }
}
