//! What goes into one upload.

use std::ops::ControlFlow;

use sshca_formats::history::{Event, HistoryId, Upload};
use sshca_host::history::{Lane, Spool};

use super::HistoryError;
use super::journal::is_damage;
use super::state::State;

/// For the events, and again for the missed logins. With the open ones, that fits one body.
const PART_BYTES: usize = Upload::MAX_BYTES / 4;
/// Refusals go in small parts, so that they leave most of the host's share to logins.
const MAX_REFUSALS: usize = 100;

pub(super) struct Batch {
    pub(super) upload: Upload,
    pub(super) lane: Lane,
    /// The journal's number of the first event that is not in it.
    pub(super) end: u64,
    /// Whether the journal had lost some of what was to be sent.
    pub(super) has_new_gap: bool,
}

impl Batch {
    /// The events of `lane` from the journal's number `from` on. Each of `halvings` halves how many.
    pub(super) fn read(
        spool: &Spool,
        state: &State,
        lane: Lane,
        from: u64,
        halvings: u32,
        next_within: u64,
    ) -> Result<Self, HistoryError> {
        let journal = state.journal(lane);
        let most = match lane {
            Lane::Logins => Upload::MAX_EVENTS,
            Lane::Refusals => MAX_REFUSALS,
        };
        let most = most.checked_shr(halvings).unwrap_or(0);
        let (mut first, mut events, mut bytes) = (None, Vec::new(), 0);
        if from < journal.next {
            journal.read(spool, lane, from, |number, event| {
                first.get_or_insert(number);
                bytes += size_of_json(&event);
                events.push(event);
                match events.len() < most && bytes < PART_BYTES {
                    true => ControlFlow::Continue(()),
                    false => ControlFlow::Break(()),
                }
            })?;
        }
        // If this is beyond what the portal has, it shows the gap by itself.
        let first = first.unwrap_or(journal.next);
        let mut batch = Self {
            upload: Upload::new(journal.stream, first - journal.base, next_within),
            lane,
            end: first + events.len() as u64,
            has_new_gap: first > from || events.iter().any(is_damage),
        };
        batch.upload.events = events;
        Ok(batch)
    }

    /// Names the open logins, and describes those of them that the portal has asked for.
    pub(super) fn add_open(&mut self, state: &State, unknown: &[HistoryId]) {
        if state.open.len() <= Upload::MAX_OPEN {
            self.upload.open = Some(state.open.keys().copied().collect());
        }
        let mut bytes = 0;
        let missed = unknown.iter().filter_map(|id| state.open.get(id));
        let missed = missed.map(|it| it.event.clone()).take_while(|event| {
            bytes += size_of_json(event);
            bytes < PART_BYTES
        });
        self.upload.missed = missed.take(Upload::MAX_EVENTS).collect();
    }
}

fn size_of_json(event: &Event) -> usize {
    serde_json::to_vec(event).map_or(0, |json| json.len() + 1)
}
