//! What an administrator looks over: bans, locks and the days' activity.

use crate::{Authority, error::Result};

/// A ban of a key, or a lock on a user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restriction {
    /// The key's fingerprint, or the user's name.
    pub subject: String,
    /// When it was imposed, in Unix seconds.
    pub since: u64,
    /// Who imposed it.
    pub by: String,
    /// Why.
    pub reason: Option<String>,
}

/// Certificates counted by day, in UTC. Both lists hold today.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Activity {
    /// The start of each day up to today, and how many were signed on it.
    pub issued: Vec<(u64, u64)>,
    /// The start of each day from today on, and how many active ones expire on it.
    pub expiring: Vec<(u64, u64)>,
}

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
