//! What a ledger needs after it was restored from a backup.

use sshca_formats::SerialSet;

use super::keys::KeyRow;
use crate::{
    model::Result,
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

impl Transaction<'_> {
    /// The time of the backup, while what was revoked since is neither merged nor declined.
    pub(crate) fn awaited_merge(&self) -> Result<Option<u64>> {
        self.value("SELECT awaits_merge_since FROM ca", &[])
    }

    pub(crate) fn set_awaited_merge(&self, backup_time: Option<u64>) -> Result<()> {
        self.execute(
            "UPDATE ca SET awaits_merge_since = ?1",
            values![backup_time],
        )?;
        Ok(())
    }

    /// Makes the next bundle due, and newer than `version`.
    pub(crate) fn skip_versions_past(&self, version: u64) -> Result<()> {
        self.execute(
            "UPDATE ca SET version = ?1",
            values![version.max(self.version()?)],
        )?;
        self.mark_bundle_outdated()
    }

    /// The issuer's serials, neither superseded nor revoked, that ran out before `time`.
    pub(crate) fn serials_expired_before(&self, issuer: &KeyRow, time: u64) -> Result<SerialSet> {
        let serials: Vec<u64> = self.column(
            "SELECT serial FROM certificates WHERE state = 'issued' AND valid_until < ?1 AND issuer_id = ?2",
            values![ordered(time), &issuer.id],
        )?;
        Ok(serials.into_iter().collect())
    }
}
