//! A user's groups and rights as last seen, which is all that a host's question can go by.

use crate::{Authority, Identity, error::Result};

impl Authority {
    /// Whether a token issued at `issued_at`, with these groups and rights, tells nothing new.
    pub fn knows_standing(&self, who: &Identity, issued_at: u64) -> Result<bool> {
        self.ledger.read(|tx| tx.knows_sign_in(who, issued_at))
    }

    /// Records the groups and rights that the user's provider vouched for at `issued_at`,
    /// unless later ones are known.
    pub fn note_standing(&self, who: &Identity, issued_at: u64) -> Result<()> {
        self.ledger.write(|tx| {
            if tx.knows_sign_in(who, issued_at)? {
                return Ok(());
            }
            tx.note_sign_in(who, issued_at)
        })
    }
}
