//! Fetches that a portal holds open until its bundle changes.

use std::path::Path;
use std::sync::mpsc::Sender;
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use sshca_client::Client;
use sshca_host::HostConfig;

use super::Event;
use crate::enforcement::fetch::{self, Fetched};
use crate::enforcement::record::Record;
use crate::error::Error;
use crate::jitter::{jittered, shortened};
use crate::network::download::Wait;
use crate::output;

/// Proxies commonly give up on an answer after 30 seconds.
const LONGEST_WAIT: Duration = Duration::from_secs(25);
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE_IN_OUTAGE: Duration = Duration::from_secs(30);
/// Keeping the connection spares the portal a handshake at each poll. A new one follows changes of
/// addresses and TLS roots, and lets a balancer spread the fleet again.
const CONNECTION_LIFE: Duration = Duration::from_secs(600);

pub(super) struct LongPoll {
    client: Arc<OnceLock<Client>>,
    client_until: Instant,
    open: Option<Held>,
    not_before: Instant,
    /// Requests in a row that failed, or came back early with nothing new.
    misses: u32,
    version: Option<u64>,
}

/// One request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Held {
    started: Instant,
    wait: Duration,
}

impl LongPoll {
    /// Replacing an earlier one abandons its request.
    pub(super) fn new(now: Instant) -> Self {
        Self {
            client: Arc::default(),
            client_until: now,
            open: None,
            not_before: now,
            misses: 0,
            version: None,
        }
    }

    /// Starts a request in a thread of its own, if one is due and the source has offered to wait.
    pub(super) fn open(&mut self, path: &Path, config: &HostConfig, events: &Sender<Event>) {
        let started = Instant::now();
        if self.open.is_some() || started < self.not_before {
            return;
        }
        if !Record::load(config).is_ok_and(|record| record.source_waits(config)) {
            return;
        }
        let seconds = jittered(config.poll_interval.min(LONGEST_WAIT)).as_secs();
        let wait = Duration::from_secs(seconds.max(1));
        let held = Held { started, wait };
        if self.misses > 0 || started >= self.client_until {
            (self.client, self.client_until) =
                (Arc::default(), started + jittered(CONNECTION_LIFE));
        }
        let wait = Wait {
            time: wait,
            client: Arc::clone(&self.client),
        };
        let (path, config, events) = (path.to_owned(), config.clone(), events.clone());
        let spawned = thread::Builder::new().spawn(move || {
            let fetched = fetch::fetch_bundle(&path, &config, Some(&wait));
            let _ = events.send(Event::Answered(held, Box::new(fetched)));
        });
        match spawned {
            Ok(_) => self.open = Some(held),
            Err(error) => output::warn(&format!("cannot start a long poll: {error}")),
        }
    }

    /// How long until [`Self::open`] has to be called again, if it is pausing.
    pub(super) fn pause(&self, now: Instant) -> Option<Duration> {
        self.not_before.checked_duration_since(now)
    }

    /// `false` if the request was abandoned.
    pub(super) fn close(
        &mut self,
        held: Held,
        answer: &Result<Fetched, Error>,
        now: Instant,
        interval: Duration,
    ) -> bool {
        if self.open.take_if(|open| *open == held).is_none() {
            return false;
        }
        let version = answer.as_ref().ok().map(|fetched| fetched.version);
        self.pace(held, version, now, interval);
        true
    }

    /// Only a request that took its time or brought a later bundle is followed at once, so no
    /// source can cause a busy loop.
    fn pace(&mut self, held: Held, version: Option<u64>, now: Instant, interval: Duration) {
        let was_held = now.duration_since(held.started) >= held.wait;
        let is_later = version > self.version;
        self.version = version.or(self.version);
        if was_held || is_later {
            self.misses = 0;
            if version.is_some() {
                return;
            }
        }
        let longest = version.map_or(LONGEST_PAUSE_IN_OUTAGE, |_| interval);
        let pause = FIRST_PAUSE.saturating_mul(2u32.saturating_pow(self.misses));
        // A restart drops the whole fleet in the same moment.
        self.not_before = now + shortened(pause.min(longest), 0.75);
        self.misses = self.misses.saturating_add(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pause after a request that took `seconds` of the 10 that it asked for.
    fn pause(poll: &mut LongPoll, seconds: u64, version: Option<u64>) -> Duration {
        let (started, wait) = (poll.not_before, Duration::from_secs(10));
        let now = started + Duration::from_secs(seconds);
        let interval = Duration::from_secs(3600);
        poll.pace(Held { started, wait }, version, now, interval);
        poll.pause(now).unwrap_or_default()
    }

    #[test]
    fn only_a_full_wait_or_a_later_bundle_is_followed_at_once() {
        let poll = &mut LongPoll::new(Instant::now());
        assert_eq!(pause(poll, 0, Some(1)), Duration::ZERO);
        assert_eq!(pause(poll, 10, Some(1)), Duration::ZERO);
        for (version, limit) in [(None, 30), (Some(1), 3600)] {
            for misses in 0..20 {
                let full = Duration::from_secs((2 << misses).min(limit));
                assert!((full / 4..=full).contains(&pause(poll, 0, version)));
            }
            assert_eq!(pause(poll, 10, Some(1)), Duration::ZERO);
        }
        assert_eq!(pause(poll, 0, Some(2)), Duration::ZERO);
    }
}
