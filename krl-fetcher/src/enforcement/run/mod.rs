//! `run`: rounds of fetching and enforcing, until a signal ends the process.

mod long_poll;
mod schedule;

use std::convert::Infallible;
use std::path::Path;
use std::process::ExitCode;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};
use std::{env, io, panic, process, thread};

use sshca_formats::time::format_duration;
use sshca_host::{HostConfig, Installer, UnsavedBundle};

use self::long_poll::{Held, LongPoll};
use self::schedule::Schedule;
use crate::administration::disks::FREE_AND_FETCH;
use crate::administration::status::{Stored, UPDATE_LOST};
use crate::enforcement::accounts::{self, AccountsNote};
use crate::enforcement::fetch::Fetched;
use crate::enforcement::logins::{Doubts, Enforced};
use crate::enforcement::{broker, fetch, logins, metrics, policy, signals};
use crate::error::Error;
use crate::history;
use crate::network::portal::{self, Reporter, Returner};
use crate::output::{self, LOG};
use crate::repeats;

/// How often `host.toml` is looked at.
const TICK: Duration = Duration::from_secs(1);
/// systemd's timer starts no `fetch` while one runs, so accounts must not take longer than this there.
const TIME_FOR_ACCOUNTS: Duration = Duration::from_secs(25);
/// What Rust exits with after a panic in the main thread.
pub(crate) const PANIC_STATUS: i32 = 101;

enum Event {
    Hangup,
    /// The result of the fetch that started at that time.
    Fetched(Instant, Box<Result<Fetched, Error>>),
    Answered(Held, Box<Result<Fetched, Error>>),
    /// Another thread has changed the policy or the accounts, or has ended logins.
    PolicyChanged(Enforced),
}

/// Only a bad start is an error. Nothing of a round is kept for the next, so waiting costs little.
/// Fetches run in threads of their own, so that this one is free to end logins.
pub(crate) fn run(config_path: &Path, json: bool) -> Result<Infallible, Error> {
    let (sender, events) = mpsc::channel();
    let hangups = sender.clone();
    signals::listen(move || drop(hangups.send(Event::Hangup))).map_err(Error::Signals)?;
    let mut config = HostConfig::load(config_path)?;
    repeats::hold_back();
    broker::start(config_path);
    let reporter = Reporter::start(config_path).map_err(Error::Thread)?;
    let returner = Returner::start().map_err(Error::Thread)?;
    let changes = sender.clone();
    let on_change = move |enforced| drop(changes.send(Event::PolicyChanged(enforced)));
    let accounts =
        accounts::Worker::start(config_path, on_change.clone()).map_err(Error::Thread)?;
    let keeper = policy::Keeper::start(config_path, on_change, move |it| accounts.wake(it));
    let keeper = keeper.map_err(Error::Thread)?;
    let historian = history::Historian::start(&config).map_err(Error::Thread)?;
    LOG.info(&format!(
        "polling {} about every {}",
        config.source,
        format_duration(config.poll_interval)
    ));
    let now = Instant::now();
    let mut enforce_at = now + TICK;
    let mut schedule = Schedule::new(now);
    let mut long_poll = LongPoll::new(now);
    let (mut event, mut installed) = (None, None);
    loop {
        let now = Instant::now();
        // The fetch reports an unusable file. Logins are still ended, by the last good one.
        if let Ok(current) = HostConfig::load(config_path)
            && current != config
        {
            config = current;
            historian.follow(&config);
            schedule.hurry();
            enforce_at = enforce_at.min(now + TICK);
            long_poll = LongPoll::new(now);
        }
        let interval = config.poll_interval;
        let mut by_policy = None;
        // The start of a plain fetch, or `None` for a long poll, and the result.
        let fetched = match event {
            Some(Event::Fetched(started, fetched)) => Some((Some(started), *fetched)),
            Some(Event::Answered(held, answer)) => {
                // Even a request that was abandoned may have installed a bundle.
                enforce_at = now;
                let is_awaited = long_poll.close(held, &answer, now, interval);
                is_awaited.then_some((None, *answer))
            }
            Some(Event::Hangup) => {
                schedule.hurry();
                enforce_at = enforce_at.min(now + TICK);
                None
            }
            Some(Event::PolicyChanged(enforced)) => {
                by_policy = Some(enforced);
                None
            }
            None => None,
        };
        let has_answer = fetched.is_some();
        if let Some((_, answer)) = &fetched {
            returner.round_ended(&config, answer.as_ref().is_err_and(Error::is_source_behind));
        }
        // Backing off spares the source; logins are still looked at in every interval.
        if let Some(earlier) = by_policy {
            // For the metrics and the report.
            enforce(&config, earlier).0.report();
            reporter.round_ended(&config, installed);
        } else if has_answer || now >= enforce_at {
            enforce_at = now + interval;
            let (enforced, _) = enforce(&config, Enforced::default());
            keeper.round_ended(&config);
            start_ending_ordered(&config, &sender);
            match fetched {
                Some((started, Ok(fetched))) => {
                    installed = Some(fetched.version);
                    reporter.round_ended(&config, installed);
                    let failures = match started {
                        Some(started) => schedule.succeeded(started, interval),
                        None => schedule.yield_to_long_poll(now, interval),
                    };
                    announce(&fetched, failures, json);
                }
                // Plain polling keeps its own pace, in case only long polls fail.
                Some((None, Err(error))) => {
                    output::warn(&format!(
                        "the long poll failed, and will be tried again: {error}"
                    ));
                }
                Some((Some(_), Err(error))) => {
                    reporter.round_ended(&config, None);
                    schedule.failed(Instant::now(), interval);
                    output::warn(&format!("fetch failed, and will be tried again: {error}"));
                }
                None => {}
            }
            enforced.report();
        }
        if schedule.begin_if_due(now) {
            start_fetch(config_path, &sender);
            // What is installed already is not to wait for a slow answer.
            enforce_at = enforce_at.min(now + TICK);
        }
        // Beside a fetch, it would only bring the same bundle again.
        if has_answer || !schedule.is_fetching() {
            long_poll.open(config_path, &config, &sender);
        }
        let now = Instant::now();
        let at_most = long_poll.pause(now).map_or(TICK, |pause| pause.min(TICK));
        event = events.recv_timeout(schedule.pause(now, at_most)).ok();
    }
}

/// The start of `fetch`, so that a login which is revoked already does not wait for the network.
/// Problems are left to [`enforce_once`], which meets them again.
pub(crate) fn enforce_before_fetching(config_path: &Path) -> Enforced {
    let mut enforced = Enforced::default();
    if let Ok(config) = HostConfig::load(config_path) {
        signals::resume_unless(|| {
            enforced.ended = logins::end_revoked(&config, Doubts::Leave).ended;
            let ordered = logins::end_ordered(&config, &logins::orders(&config));
            enforced.ended.extend(ordered.ended);
            !enforced.ended.is_empty()
        });
    }
    enforced
}

/// The end of `fetch` and `enroll`, which have reported an unusable configuration or an unsaved
/// bundle already.
pub(crate) fn enforce_once(config_path: &Path, earlier: Enforced) -> ExitCode {
    let Ok(config) = HostConfig::load(config_path) else {
        return ExitCode::FAILURE;
    };
    let (mut enforced, is_whole) = enforce(&config, earlier);
    enforced.add(logins::end_ordered(&config, &logins::orders(&config)));
    match enforced.report() && is_whole && !UnsavedBundle::exists(&config) {
        true => ExitCode::SUCCESS,
        false => ExitCode::FAILURE,
    }
}

/// The very end of `fetch` and `enroll`: revocations are in force, and the portal knows that.
/// Gives `so_far`, unless something is wrong with the policy.
pub(crate) fn follow_policy(
    config_path: &Path,
    installed: Option<u64>,
    so_far: ExitCode,
) -> ExitCode {
    let config = HostConfig::load(config_path).ok();
    let Some(config) = config.filter(|config| config.policy.is_some()) else {
        return so_far;
    };
    let before = policy::summary(&config);
    let accounts_before = AccountsNote::current(&config);
    let mut enforced = policy::update(config_path, &config);
    let deadline = env::var_os("INVOCATION_ID").map(|_| Instant::now() + TIME_FOR_ACCOUNTS);
    enforced.add(accounts::sync(config_path, &config, deadline));
    let (after, accounts) = (policy::summary(&config), AccountsNote::current(&config));
    after.problems.iter().for_each(|it| output::warn(it));
    let is_news = (before.revision, &before.problems) != (after.revision, &after.problems)
        || accounts != accounts_before;
    let enforced = match is_news || !enforced.ended.is_empty() {
        true => enforce(&config, enforced).0,
        false => enforced,
    };
    if let Some(version) = installed.filter(|_| is_news) {
        portal::report(config_path, &config, version);
    }
    let has_accounts = accounts.is_none_or(|it| it.faults.is_empty());
    match enforced.report() && after.problems.is_empty() && has_accounts {
        true => so_far,
        false => ExitCode::FAILURE,
    }
}

/// What follows every attempt to update the host, however it went. Also says whether the last
/// update is in force, for both sshd and the module.
fn enforce(config: &HostConfig, earlier: Enforced) -> (Enforced, bool) {
    let mut enforced = logins::end_revoked(config, Doubts::AskPortal);
    enforced.ended.splice(..0, earlier.ended);
    enforced.problems.extend(earlier.problems);
    let mut is_whole = true;
    let written = Installer::lock(config).and_then(|installer| {
        installer.fill_reserves();
        let stored = Stored::load(config).ok();
        if let Some(shortfall) = stored.as_ref().and_then(shortfall) {
            output::warn(&shortfall);
            is_whole = false;
        }
        metrics::write(config, &enforced, stored.as_ref(), &installer)
    });
    // This does not change how the round went.
    if let Err(error) = written {
        output::warn(&format!("cannot write the metrics: {error}"));
    }
    (enforced, is_whole)
}

fn shortfall(stored: &Stored) -> Option<String> {
    if stored.is_outdated {
        return Some(UPDATE_LOST.into());
    }
    let path = stored.misplaced().next()?.path().display();
    Some(format!(
        "{path} could not be replaced, so only pam_sshca.so enforces the last update; if its disk is full, {FREE_AND_FETCH}"
    ))
}

/// In a thread of its own, so that the next revocation does not wait for it.
fn start_ending_ordered(config: &HostConfig, events: &Sender<Event>) {
    let orders = logins::orders(config);
    if orders.is_empty() {
        return;
    }
    let (config, events) = (config.clone(), events.clone());
    let spawned = spawn_vital(move || {
        let enforced = logins::end_ordered(&config, &orders);
        if !enforced.ended.is_empty() || !enforced.problems.is_empty() {
            let _ = events.send(Event::PolicyChanged(enforced));
        }
    });
    if let Err(error) = spawned {
        output::warn(&format!("cannot start to end a login: {error}"));
    }
}

/// Exactly one [`Event::Fetched`] follows.
fn start_fetch(config_path: &Path, events: &Sender<Event>) {
    let started = Instant::now();
    let (path, sender) = (config_path.to_owned(), events.clone());
    let spawned = thread::Builder::new().spawn(move || {
        // A daemon that has silently stopped fetching is worse than one that is restarted.
        let fetched = panic::catch_unwind(|| fetch::fetch(&path));
        let fetched = fetched.unwrap_or_else(|_| process::exit(PANIC_STATUS));
        let _ = sender.send(Event::Fetched(started, Box::new(fetched)));
    });
    if let Err(error) = spawned {
        let _ = events.send(Event::Fetched(started, Box::new(Err(Error::Thread(error)))));
    }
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

/// A daemon that has silently lost one of its jobs is worse than one that is restarted.
pub(crate) fn spawn_vital(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let guarded = move || {
        if panic::catch_unwind(panic::AssertUnwindSafe(work)).is_err() {
            process::exit(PANIC_STATUS);
        }
    };
    thread::Builder::new().spawn(guarded).map(drop)
}
