//! A user's groups and rights as last seen, which is all that a host's question can go by.

use crate::{Authority, Identity, error::Result};

impl Authority {
    /// Whether decisions about this user already go by these groups and rights.
    pub fn knows_standing(&self, who: &Identity) -> Result<bool> {
        let known = self
            .ledger
            .read(|tx| tx.latest_identity(&who.user, self.now()))?;
        Ok(known.is_some_and(|known| {
            known.groups == who.groups && known.administrator == who.administrator
        }))
    }

    /// Records the groups and rights that the user's provider has just vouched for.
    pub fn note_standing(&self, who: &Identity) -> Result<()> {
        self.ledger.write(|tx| tx.note_sign_in(who, self.now()))
    }
}
