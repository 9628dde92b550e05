//! The latest time that the CA had no reason to doubt.

use super::{Transaction, value::ordered, values};
use crate::{
    clock::{MAX_JUMP, is_jump},
    error::Result,
};

/// For a SET clause, with the present time as `?1`. A jump or a step back leaves the stored time
/// alone, so that putting the clock right is all that it takes.
pub(super) fn following_the_clock() -> String {
    format!(
        "trusted_time = CASE WHEN trusted_time = 0 OR ?1 - trusted_time BETWEEN 0 AND {MAX_JUMP} THEN ?1 ELSE trusted_time END"
    )
}

impl Transaction<'_> {
    pub(crate) fn trusted_time(&self) -> Result<u64> {
        let read = || self.value("SELECT trusted_time FROM ca", &[]);
        self.remembered(|memo| &mut memo.trusted_time, read)
    }

    /// `now`, unless the clock has jumped. Trust neither ends nor returns by such a time.
    pub(crate) fn steady_time(&self, now: u64) -> Result<u64> {
        let trusted = self.trusted_time()?;
        Ok(if is_jump(trusted, now) { trusted } else { now })
    }

    pub(crate) fn trust_time(&self, now: u64) -> Result<()> {
        self.execute("UPDATE ca SET trusted_time = ?1", values![ordered(now)])?;
        self.mark_unlisted()
    }
}
