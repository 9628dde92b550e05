//! Handing out serials, and knowing which were.

use sshca_formats::SerialSet;

use super::{Transaction, value::ordered, values};
use crate::{Error, error::Result};

impl Transaction<'_> {
    pub(crate) fn next_serial(&self) -> Result<u64> {
        self.value("SELECT next_serial FROM ca", &[])
    }

    pub(crate) fn take_serial(&self) -> Result<u64> {
        let serial = self.next_serial()?;
        let next = serial
            .checked_add(1)
            .filter(|_| serial != 0)
            .ok_or_else(|| Error::damaged("it has no serials left"))?;
        self.execute("UPDATE ca SET next_serial = ?1", values![next])?;
        Ok(serial)
    }

    /// The serials that this ledger itself handed out.
    pub(crate) fn issued_serials(&self) -> Result<SerialSet> {
        let first = self.value("SELECT run_start FROM ca", &[])?;
        Ok(SerialSet::from_iter([
            first..=self.next_serial()?.saturating_sub(1)
        ]))
    }

    /// The serials, neither superseded nor revoked, that are valid at or after `time`.
    pub(crate) fn serials_in_use_after(&self, time: u64) -> Result<SerialSet> {
        let serials: Vec<u64> = self.column(
            "SELECT serial FROM certificates WHERE state = 'issued' AND valid_until >= ?1",
            &[ordered(time)],
        )?;
        Ok(serials.into_iter().collect())
    }
}
