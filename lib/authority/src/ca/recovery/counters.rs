//! Leaving behind every serial and version that a lost part of the CA's history can have used.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::{
    model::{Error, Result},
    store::Transaction,
};

/// Moves the counter past `seen` and past all that it can have counted since, and gives its value.
pub(crate) fn jump_serials(tx: &Transaction<'_>, seen: u64) -> Result<u64> {
    let (next, mark) = (tx.next_serial()?.max(seen), clock_mark());
    // Imported serials may be ahead of the clock; the lost CA counted on from there.
    let serial = match next < mark {
        true => Some(mark),
        false => next.checked_add(mark),
    };
    let serial = serial.ok_or_else(|| Error::damaged("it has no serials left"))?;
    tx.skip_serials_to(serial)?;
    Ok(serial)
}

/// Makes the next bundle due, and newer than `seen` and than any that a host can have.
pub(crate) fn jump_versions(tx: &Transaction<'_>, seen: u64) -> Result<()> {
    tx.skip_versions_past(seen.max(clock_mark()))?;
    tx.set_resumed_version(tx.version()?)
}

/// Microseconds since 1970: more than any CA counts up to between two readings.
fn clock_mark() -> u64 {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH);
    elapsed.map_or(0, |time| u64::try_from(time.as_micros()).unwrap_or(0))
}
