//! What one pass over the spool adds to the journals and changes in the state, until it is saved.

use std::time::{SystemTime, UNIX_EPOCH};

use sshca_formats::history::{Event, EventKind, HistoryId};
use sshca_host::history::{Entry, Lane, LoginPlace, Loss, Spool};
use sshca_system::now;

use super::HistoryError;
use super::journal::gap;
use super::state::{OpenLogin, State, Stored};

pub(super) struct Pass {
    pub(super) state: State,
    pub(super) logins: Vec<Event>,
    pub(super) refusals: Vec<Event>,
    pub(super) is_changed: bool,
}

impl Pass {
    pub(super) fn begin(spool: &Spool) -> Result<Self, HistoryError> {
        let (state, is_changed, is_damaged) = match State::load(spool)? {
            Stored::Whole(state) => (*state, false, false),
            Stored::Missing => (State::new(spool)?, true, false),
            Stored::Damaged => (State::new(spool)?, true, true),
        };
        let was_lost = is_damaged || (is_changed && state.journal(Lane::Logins).next > 0);
        let mut pass = Self {
            state,
            logins: Vec::new(),
            refusals: Vec::new(),
            is_changed,
        };
        if was_lost {
            let reason = "the state of the host's history was missing or damaged";
            pass.add(Lane::Logins, gap(now(), reason, None));
        }
        Ok(pass)
    }

    pub(super) fn add_entries(&mut self, lane: Lane, entries: Vec<Option<Entry>>) {
        self.is_changed |= !entries.is_empty();
        let damaged = entries.iter().filter(|entry| entry.is_none()).count() as u64;
        for entry in entries.into_iter().flatten() {
            match entry {
                Entry::Login { event, place } => self.open(event, place),
                Entry::Event(event) => self.add(lane, event),
                Entry::Disconnected { login, at } => self.leave(login, at, None),
                Entry::Ending { login, at, reason } => self.leave(login, at, Some(reason)),
                _ => {}
            }
        }
        if damaged > 0 {
            let reason = "a line of the spool was damaged";
            self.add(lane, gap(now(), reason, Some(damaged)));
        }
    }

    pub(super) fn add_losses(&mut self, times: &[Option<SystemTime>]) {
        for (loss, time) in Loss::ALL.into_iter().zip(times) {
            let Some(time) = time.and_then(|it| it.duration_since(UNIX_EPOCH).ok()) else {
                continue;
            };
            let nanoseconds = u64::try_from(time.as_nanos()).unwrap_or(u64::MAX);
            if self.state.losses.insert(loss.name().into(), nanoseconds) != Some(nanoseconds) {
                let lane = match loss {
                    Loss::Overflow(lane) => lane,
                    _ => Lane::Logins,
                };
                self.add(lane, gap(time.as_secs(), loss.reason(), None));
            }
        }
    }

    /// A login that was adopted is in the journal already.
    pub(super) fn open(&mut self, event: Event, place: LoginPlace) {
        if !self.state.open.contains_key(&place.id()) {
            self.add(Lane::Logins, event.clone());
            self.state
                .open
                .insert(place.id(), OpenLogin::new(event, place));
        }
    }

    fn leave(&mut self, login: HistoryId, at: u64, reason: Option<String>) {
        if let Some(login) = self.state.open.get_mut(&login) {
            (login.left_at, login.is_detached) = (Some(at), false);
            login.reason = reason.or(login.reason.take());
        }
    }

    pub(super) fn add(&mut self, lane: Lane, mut event: Event) {
        event.shorten();
        if event.kind == EventKind::Gap {
            (self.state.gaps, self.state.last_gap) = (self.state.gaps + 1, Some(event.at));
        }
        self.is_changed = true;
        match lane {
            Lane::Logins => self.logins.push(event),
            Lane::Refusals => self.refusals.push(event),
        }
    }

    /// Whether the spool has told of this login's disconnection or ending.
    pub(super) fn has_left(&self, login: &HistoryId) -> bool {
        let open = self.state.open.get(login);
        open.is_some_and(|it| it.left_at.is_some())
    }

    pub(super) fn has_gap(&self) -> bool {
        self.logins.iter().any(|event| event.kind == EventKind::Gap)
    }
}
