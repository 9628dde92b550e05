//! Asking about the CA's clock, and confirming it after a jump.

use sshca_formats::time::format_time;

use super::{audit::Event, authority::Authority, clock};
use crate::model::{Actor, Result};

impl Authority {
    /// Refuses if signing would, for a clock that has jumped.
    pub fn check_clock(&self) -> Result<()> {
        self.ledger
            .read(|tx| clock::check_no_jump(tx.trusted_time()?, self.now()))
    }

    /// Takes the clock for right, however far it is from when the CA was last used. Gives its time.
    /// Trust that has ended by then leaves the bundle with [`Authority::sync`].
    pub fn confirm_clock(&self, actor: &Actor) -> Result<u64> {
        self.change(actor, Event::new("confirm-clock"), |tx, now, event| {
            event.detail = format!("from {}", format_time(tx.trusted_time()?));
            tx.trust_time(now).map(|()| now)
        })
    }
}
