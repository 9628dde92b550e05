//! Forgetting what has run out.

use crate::{ca::authority::Authority, model::Result};

impl Authority {
    /// Removes the credentials and enrolment requests that have run out.
    pub fn prune_expired(&self) -> Result<()> {
        self.write(|tx| {
            tx.prune_credentials(self.now())?;
            tx.prune_otps(self.now())?;
            tx.prune_grants(self.now())
        })
    }
}
