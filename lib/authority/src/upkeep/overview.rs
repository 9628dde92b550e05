//! What an administrator looks over: bans, locks and the days' activity.

use crate::{
    ca::authority::Authority,
    model::{Activity, Restriction, Result},
};

impl Authority {
    /// At most `limit` banned keys after the first `offset`, newest first.
    pub fn bans(&self, limit: u64, offset: u64) -> Result<Vec<Restriction>> {
        self.ledger.read(|tx| tx.bans(limit, offset))
    }

    /// At most `limit` locked users after the first `offset`, newest first.
    pub fn locks(&self, limit: u64, offset: u64) -> Result<Vec<Restriction>> {
        self.ledger.read(|tx| tx.locks(limit, offset))
    }

    /// The last and the next `days` days. It reads only those days' part of two indexes.
    pub fn activity(&self, days: u8) -> Result<Activity> {
        self.ledger.read(|tx| tx.activity(days, self.now()))
    }
}
