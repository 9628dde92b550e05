//! `history-daily-limit`, which keeps one host from filling the disk.

use sshca_formats::history::{Event, EventKind};

/// An entry counts once more for each so many bytes of its texts. Real entries have far fewer.
const BYTES_PER_ENTRY: usize = 512;

#[derive(Clone, Copy)]
pub(super) struct DailyLimit(pub(super) u64);

impl DailyLimit {
    /// What is easier to cause stops first, so that a flood of it cannot hide the rest: strangers
    /// can cause refusals, and any user can loop over sudo or logins.
    pub(super) fn admits(self, event: &Event, used: u64) -> bool {
        match event.kind {
            EventKind::Refusal => used < self.0 / 2,
            EventKind::Sudo => self.admits_sudo(used),
            EventKind::Login if event.break_glass => used < self.0.saturating_add(self.0 / 100),
            _ => self.admits_logins(used),
        }
    }

    pub(super) fn admits_sudo(self, used: u64) -> bool {
        used < self.0 - self.0 / 4
    }

    pub(super) fn admits_logins(self, used: u64) -> bool {
        used < self.0
    }
}

/// How much of the limit an event uses.
pub(super) fn weight(event: &Event) -> u64 {
    let texts = [
        &event.account,
        &event.user,
        &event.key_id,
        &event.from,
        &event.rule,
        &event.request,
        &event.target,
        &event.reason,
    ];
    let bytes: usize = texts.into_iter().flatten().map(String::len).sum();
    1 + (bytes / BYTES_PER_ENTRY) as u64
}
