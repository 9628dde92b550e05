//! Keeps a lasting fault from filling the log with a line every round.

use std::collections::HashMap;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

const REMIND_AFTER: Duration = Duration::from_secs(15 * 60);
const MAX_REMEMBERED: usize = 256;

static SAID: OnceLock<Mutex<Said>> = OnceLock::new();

/// Until this is called, everything is news.
pub(crate) fn hold_back() {
    SAID.get_or_init(Mutex::default);
}

pub(crate) fn is_news(message: &str) -> bool {
    SAID.get().is_none_or(|said| {
        let mut said = said.lock().unwrap_or_else(PoisonError::into_inner);
        said.admit(message, Instant::now())
    })
}

#[derive(Default)]
struct Said(HashMap<String, Instant>);

impl Said {
    fn admit(&mut self, message: &str, now: Instant) -> bool {
        self.0
            .retain(|_, said| now.duration_since(*said) < REMIND_AFTER);
        // Ages and counts change while the fault stays the same.
        let gist = message.replace(|c: char| c.is_ascii_digit(), "");
        let is_news = !self.0.contains_key(&gist);
        if is_news && self.0.len() < MAX_REMEMBERED {
            self.0.insert(gist, now);
        }
        is_news
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_is_repeated_only_as_a_reminder() {
        let (mut said, now) = (Said::default(), Instant::now());
        assert!(said.admit("stale for 9s", now));
        assert!(!said.admit("stale for 10s", now + REMIND_AFTER / 2));
        assert!(said.admit("refused", now + REMIND_AFTER / 2));
        assert!(said.admit("stale for 11s", now + REMIND_AFTER));
    }
}
