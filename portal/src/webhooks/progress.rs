//! How far a webhook has come, as the ledger keeps it for all portals, and when to try again.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sshca_authority::{Error, WebhookRecord};
use sshca_formats::time::{DAY, HOUR, MINUTE, format_time};

use super::{
    break_glass::Pace,
    event::Event,
    sending::{Failure, Outlook},
    settings::Topic,
};

const VERSION: u32 = 1;
/// However old a message is, and whatever the answer.
const MIN_ATTEMPTS: u32 = 3;
const LONGEST_BACK_OFF: u64 = 5 * MINUTE;
const LONGEST_RETRY_AFTER: u64 = HOUR;
const DOUBTFUL_PATIENCE: u64 = 10 * MINUTE;
/// The next message that gets through must not hide that one was lost.
const LOSS_SHOWS_FOR: u64 = DAY;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Progress {
    version: u32,
    /// For each topic that is wanted: the last audit entry or login that is dealt with.
    pub(super) cursors: BTreeMap<Topic, u64>,
    /// The cursors have passed it, and nothing goes before it.
    pub(super) pending: Option<Pending>,
    pub(super) pace: Pace,
    /// No break-glass login up to the cursor was received later. One that was is of another history.
    #[serde(default)]
    pub(super) logins_seen_until: u64,
    loss: Option<Loss>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Pending {
    pub(super) event: Event,
    /// From when its time runs. That is when it happened, so a backlog shares one wait.
    since: u64,
    /// Until then it is waiting, or a portal is sending it.
    pub(super) due_at: u64,
    failures: u32,
    cause: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Loss {
    count: u64,
    at: u64,
    cause: String,
}

impl Progress {
    pub(super) fn read(record: &WebhookRecord) -> Result<Self, Error> {
        if record.revision == 0 {
            return Ok(Self::default());
        }
        let progress = serde_json::from_str::<Self>(&record.state).ok();
        progress.filter(|it| it.version == VERSION).ok_or_else(|| {
            let message = "the webhook's state is damaged, or of a later release; upgrade this portal, or rename the webhook";
            Error::Ledger(message.to_owned())
        })
    }

    pub(super) fn write(&mut self, record: &mut WebhookRecord) -> Result<(), Error> {
        self.version = VERSION;
        record.state = serde_json::to_string(self).map_err(|it| Error::Ledger(it.to_string()))?;
        (record.problem, record.retired_at) = (None, None);
        if let Some((problem, until)) = self.problem() {
            record.problem = Some(format!("the webhook {} {problem}", record.name));
            record.problem_until = until;
        }
        Ok(())
    }

    /// Notes a failed attempt, and says whether the message is given up.
    pub(super) fn fail(&mut self, failure: &Failure, retry_for: u64, now: u64) -> bool {
        let Some(pending) = &mut self.pending else {
            return false;
        };
        let patience = match failure.outlook {
            Outlook::Passing => retry_for,
            Outlook::Doubtful => retry_for.min(DOUBTFUL_PATIENCE),
            Outlook::Hopeless => 0,
        };
        let back_off = 2_u64.saturating_pow(pending.failures).min(LONGEST_BACK_OFF);
        let asked = failure.retry_after.unwrap_or(0).min(LONGEST_RETRY_AFTER);
        pending.failures = pending.failures.saturating_add(1);
        if pending.failures < MIN_ATTEMPTS || now.saturating_sub(pending.since) < patience {
            pending.due_at = now + back_off.max(asked);
            pending.cause = Some(failure.cause.clone());
            return false;
        }
        let earlier = self.loss.take().filter(|it| now < it.at + LOSS_SHOWS_FOR);
        self.loss = Some(Loss {
            count: earlier.map_or(0, |it| it.count) + 1,
            at: now,
            cause: failure.cause.clone(),
        });
        self.pending = None;
        true
    }

    fn problem(&self) -> Option<(String, u64)> {
        if let Some(pending) = &self.pending
            && let Some(cause) = &pending.cause
        {
            let since = format_time(pending.since);
            let problem =
                format!("cannot deliver its message of {since}, and keeps trying: {cause}");
            return Some((problem, u64::MAX));
        }
        let Loss { count, at, cause } = self.loss.as_ref()?;
        let lost = match count {
            1 => "a message".to_owned(),
            _ => format!("{count} messages, the last"),
        };
        let problem = format!("gave up {lost} at {}: {cause}", format_time(*at));
        Some((problem, at + LOSS_SHOWS_FOR))
    }
}

impl Pending {
    pub(super) fn new(event: Event, now: u64) -> Self {
        Self {
            since: event.time.min(now),
            event,
            due_at: now,
            failures: 0,
            cause: None,
        }
    }

    /// A time far ahead comes from a clock that has since been put right.
    pub(super) fn is_due(&self, now: u64) -> bool {
        self.due_at <= now || self.due_at > now + 2 * LONGEST_RETRY_AFTER
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The times of all attempts at a message of the time 0, from `start` on.
    fn attempts(outlook: Outlook, retry_after: Option<u64>, start: u64) -> Vec<u64> {
        let event = Event {
            kind: "user.locked".to_owned(),
            key: String::new(),
            time: 0,
            data: ().into(),
            text: Default::default(),
        };
        let mut progress = Progress {
            pending: Some(Pending::new(event, start)),
            ..Progress::default()
        };
        let mut failure = Failure::new(outlook, "no");
        failure.retry_after = retry_after;
        let mut times = Vec::new();
        while let Some(now) = progress.pending.as_ref().map(|it| it.due_at) {
            times.push(now);
            progress.fail(&failure, DAY, now);
        }
        assert!(
            progress
                .problem()
                .unwrap()
                .0
                .starts_with("gave up a message")
        );
        times
    }

    #[test]
    fn attempts_slow_down_and_end() {
        let outage = attempts(Outlook::Passing, None, 0);
        assert_eq!(outage[..5], [0, 1, 3, 7, 15]);
        assert!((DAY..DAY + LONGEST_BACK_OFF).contains(outage.last().unwrap()));
        assert_eq!(attempts(Outlook::Doubtful, None, 0).last(), Some(&811));
        assert_eq!(attempts(Outlook::Hopeless, None, 0), [0, 1, 3]);
        assert_eq!(attempts(Outlook::Passing, None, 2 * DAY).len(), 3);
    }

    #[test]
    fn a_receiver_may_ask_for_a_pause_of_up_to_an_hour() {
        assert_eq!(attempts(Outlook::Passing, Some(30), 0)[..3], [0, 30, 60]);
        assert_eq!(attempts(Outlook::Passing, Some(u64::MAX), 0)[1], HOUR);
    }
}
