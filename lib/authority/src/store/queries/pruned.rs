//! Finding and storing the serials that are pruned from the bundle.

use sshca_formats::{Krl, SerialSet};

use super::keys::KeyRow;
use crate::{
    model::{Error, Pruned, Result},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

impl Transaction<'_> {
    pub(crate) fn pruned(&self) -> Result<Pruned> {
        let sql = "SELECT name, contents FROM outside_revocations WHERE name IN ('pruned', 'pruned-ranges')";
        let rows: Vec<(String, Vec<u8>)> =
            self.rows(sql, &[], |row| Ok((row.next()?, row.next()?)))?;
        let mut pruned = Pruned::default();
        for (name, contents) in rows {
            let list = Krl::parse(&contents).map_err(Error::damaged)?;
            match name.as_str() {
                "pruned" => pruned.serials = list,
                _ => pruned.ranges = list,
            }
        }
        Ok(pruned)
    }

    pub(crate) fn store_pruned(&self, pruned: &Pruned) -> Result<()> {
        self.put_outside_row("pruned", &pruned.serials.to_bytes())?;
        self.put_outside_row("pruned-ranges", &pruned.ranges.to_bytes())?;
        self.mark_bundle_outdated()
    }

    /// The issuer's own certificates that both expired and were revoked before `time`. An imported
    /// one may share its serial with certificates that the CA has never seen.
    pub(crate) fn serials_ended_before(&self, issuer: &KeyRow, time: u64) -> Result<SerialSet> {
        let serials: Vec<u64> = self.column(
            "SELECT serial FROM certificates WHERE valid_until < ?1 AND revoked_at < ?1 AND imported = 0 AND issuer_id = ?2",
            values![ordered(time), &issuer.id],
        )?;
        Ok(serials.into_iter().collect())
    }

    /// The serials, whatever their state, that are valid or were revoked at or after `time`.
    pub(crate) fn serials_that_matter_after(&self, time: u64) -> Result<SerialSet> {
        let serials: Vec<u64> = self.column(
            "SELECT serial FROM certificates WHERE valid_until >= ?1 OR revoked_at >= ?1",
            &[ordered(time)],
        )?;
        Ok(serials.into_iter().collect())
    }
}
