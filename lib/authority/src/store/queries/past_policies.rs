//! The policies that were in force in the past.

use sshca_policy::Policy;

use crate::{
    model::{Error, Result},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

impl Transaction<'_> {
    /// Each version from the one that was in force before `since`, with when it was applied.
    /// Oldest first.
    pub(crate) fn policies_from(&self, since: u64) -> Result<Vec<(u64, u64)>> {
        self.rows(
            "SELECT version, applied_at FROM policy_versions WHERE version >=
             (SELECT COALESCE(MAX(version), 0) FROM policy_versions WHERE applied_at < ?1) ORDER BY version",
            values![ordered(since)],
            |row| Ok((row.next()?, row.next()?)),
        )
    }

    pub(crate) fn past_policy(&self, version: u64) -> Result<Policy> {
        let sql = "SELECT compiled FROM policy_versions WHERE version = ?1";
        let json: String = self.value(sql, values![version])?;
        serde_json::from_str(&json).map_err(Error::damaged)
    }
}
