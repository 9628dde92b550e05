//! The latest time that the CA had no reason to doubt.

use super::{Transaction, value::ordered, values};
use crate::{clock::MAX_JUMP, error::Result};

/// For a SET clause, with the present time as `?1`. A jump leaves the stored time alone, so that
/// putting the clock right is all that it takes.
pub(super) fn following_the_clock() -> String {
    format!(
        "trusted_time = CASE WHEN trusted_time = 0 OR ABS(?1 - trusted_time) <= {MAX_JUMP} THEN ?1 ELSE trusted_time END"
    )
}

/// What that clause leaves stored.
pub(super) fn followed(stored: u64, now: u64) -> u64 {
    match stored == 0 || stored.abs_diff(now) <= MAX_JUMP {
        true => now,
        false => stored,
    }
}

impl Transaction<'_> {
    pub(crate) fn trusted_time(&self) -> Result<u64> {
        let read = || self.value("SELECT trusted_time FROM ca", &[]);
        self.remembered(|memo| &mut memo.trusted_time, read)
    }

    pub(crate) fn trust_time(&self, now: u64) -> Result<()> {
        self.execute("UPDATE ca SET trusted_time = ?1", values![ordered(now)])
            .map(drop)
    }
}
