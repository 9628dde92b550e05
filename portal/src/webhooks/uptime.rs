//! Since when hosts could reach this portal without a break, and what it has offered them.
//! A host is blamed only for that time.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use sshca_formats::time::DAY;

use crate::{app::App, ca::Health};

const NOTE_EVERY: Duration = Duration::from_millis(500);
/// In seconds. A longer gap means that the portal was suspended, or that its clock jumped.
const LONGEST_GAP: u64 = 10;

#[derive(Default)]
pub(super) struct Uptime(Mutex<Notes>);

#[derive(Default)]
struct Notes {
    since: u64,
    latest: u64,
    /// Each bundle's version and when it was first offered, oldest first. Empty during a break.
    offered: VecDeque<(u64, u64)>,
}

pub(super) struct Service {
    pub(super) since: u64,
    /// The newest bundle that has been on offer since the time that was asked about.
    pub(super) overdue_version: u64,
}

impl Uptime {
    pub(super) async fn keep(self: Arc<Self>, app: App) {
        loop {
            let is_serving = app.lookout.is_current()
                && matches!(app.ca.health(), Health::Ok | Health::BundleUnsigned);
            let version = is_serving.then(|| app.trust().borrow().version);
            self.note(version, sshca_system::now());
            tokio::time::sleep(NOTE_EVERY).await;
        }
    }

    /// Nothing, unless the portal has served from `time` until `now`.
    pub(super) fn service_since(&self, time: u64, now: u64) -> Option<Service> {
        let notes = self.notes();
        let (version, _) = notes.offered.iter().rfind(|(_, at)| *at < time)?;
        (now.abs_diff(notes.latest) <= LONGEST_GAP).then_some(Service {
            since: notes.since,
            overdue_version: *version,
        })
    }

    fn note(&self, version: Option<u64>, now: u64) {
        let mut notes = self.notes();
        let newest = notes.offered.back().map(|(version, _)| *version);
        if version < newest || now.abs_diff(notes.latest) > LONGEST_GAP {
            notes.offered.clear();
        }
        if notes.offered.is_empty() {
            notes.since = now;
        }
        if notes.offered.is_empty() || version > newest {
            notes.offered.extend(version.map(|version| (version, now)));
        }
        // No webhook waits longer than a day.
        while notes.offered.get(1).is_some_and(|(_, at)| at + DAY < now) {
            notes.offered.pop_front();
        }
        notes.latest = now;
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outage_or_a_suspension_starts_the_time_again() {
        let uptime = Uptime::default();
        let overdue = |time, now| uptime.service_since(time, now).map(|it| it.overdue_version);
        for (version, now) in [(3, 100), (3, 105), (4, 110), (4, 115)] {
            uptime.note(Some(version), now);
        }
        assert_eq!(
            [99, 107, 112].map(|it| overdue(it, 115)),
            [None, Some(3), Some(4)]
        );
        assert_eq!(overdue(112, 900), None);
        uptime.note(Some(4), 900);
        assert_eq!([112, 901].map(|it| overdue(it, 902)), [None, Some(4)]);
        uptime.note(None, 903);
        uptime.note(Some(4), 904);
        assert_eq!([902, 905].map(|it| overdue(it, 906)), [None, Some(4)]);
    }
}
