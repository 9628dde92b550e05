//! When to ask the source next.

use std::time::{Duration, Instant};

use crate::jitter::jittered;

/// Bounds how long a revocation waits once the source is back.
const MAX_BACK_OFF: Duration = Duration::from_secs(120);
const LONG_POLL_GRACE: Duration = Duration::from_secs(1);

pub(super) struct Schedule {
    due: Instant,
    failures: u32,
    is_fetching: bool,
    /// Whether a fetch was asked for that has not begun. One that is under way does not count, as
    /// its answer may be older than the asking.
    is_hurried: bool,
}

impl Schedule {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            due: now,
            failures: 0,
            is_fetching: false,
            is_hurried: false,
        }
    }

    /// Whether to start a fetch now. [`Self::succeeded`] or [`Self::failed`] must follow.
    pub(super) fn begin_if_due(&mut self, now: Instant) -> bool {
        let begins = !self.is_fetching && (self.is_hurried || now >= self.due);
        if begins {
            (self.is_fetching, self.is_hurried) = (true, false);
        }
        begins
    }

    pub(super) fn is_fetching(&self) -> bool {
        self.is_fetching
    }

    pub(super) fn hurry(&mut self) {
        self.is_hurried = true;
    }

    /// A long poll stands in for the next fetch, unless its connection has silently died. Gives the
    /// number of failures that came before.
    pub(super) fn yield_to_long_poll(&mut self, now: Instant, interval: Duration) -> u32 {
        self.due = now + interval + LONG_POLL_GRACE;
        std::mem::take(&mut self.failures)
    }

    /// Counts from when the request `started`. Gives the number of failures that came before.
    pub(super) fn succeeded(&mut self, started: Instant, interval: Duration) -> u32 {
        self.is_fetching = false;
        self.due = started + jittered(interval);
        std::mem::take(&mut self.failures)
    }

    pub(super) fn failed(&mut self, now: Instant, interval: Duration) {
        self.is_fetching = false;
        let wait = interval.saturating_mul(2u32.saturating_pow(self.failures));
        self.due = now + jittered(wait.min(MAX_BACK_OFF).max(interval));
        self.failures = self.failures.saturating_add(1);
    }

    pub(super) fn pause(&self, now: Instant, at_most: Duration) -> Duration {
        match self.is_fetching {
            true => at_most,
            false => self.due.saturating_duration_since(now).min(at_most),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    const INTERVAL: Duration = Duration::from_secs(15);

    #[track_caller]
    fn assert_about(wait: Duration, seconds: u64) {
        let full = Duration::from_secs(seconds);
        assert!((full * 3 / 4..=full).contains(&wait), "{wait:?}");
    }

    #[test]
    fn failures_double_the_wait_up_to_a_limit_and_a_success_resets_it() {
        let now = Instant::now();
        let mut schedule = Schedule::new(now);
        for seconds in [15, 30, 60].into_iter().chain([120; 97]) {
            schedule.failed(now, INTERVAL);
            assert_about(schedule.due - now, seconds);
            assert!(schedule.pause(now, INTERVAL) <= INTERVAL);
        }
        assert_eq!(schedule.succeeded(now, INTERVAL), 100);
        assert_about(schedule.due - now, 15);
        schedule.failed(now, Duration::from_secs(600));
        assert_about(schedule.due - now, 600);
    }

    #[test]
    fn a_request_that_took_the_whole_interval_is_followed_at_once() {
        let started = Instant::now();
        let mut schedule = Schedule::new(started);
        schedule.succeeded(started, INTERVAL);
        assert!(!schedule.begin_if_due(started));
        assert_eq!(schedule.pause(started + INTERVAL, INTERVAL), Duration::ZERO);
    }

    #[test]
    fn a_fetch_that_is_asked_for_during_another_follows_it() {
        let now = Instant::now();
        let mut schedule = Schedule::new(now);
        assert!(schedule.begin_if_due(now));
        schedule.hurry();
        assert!(!schedule.begin_if_due(now));
        assert_eq!(schedule.pause(now, INTERVAL), INTERVAL);
        schedule.succeeded(now, INTERVAL);
        assert!(schedule.begin_if_due(now));
        schedule.succeeded(now, INTERVAL);
        assert!(!schedule.begin_if_due(now));
    }

    #[test]
    fn waits_differ() {
        let waits: HashSet<_> = (0..50).map(|_| jittered(INTERVAL)).collect();
        assert!(waits.len() > 25);
    }
}
