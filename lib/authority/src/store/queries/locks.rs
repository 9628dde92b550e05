//! The history of locks, and storing those that only a merged bundle knew.

use sshca_formats::Locks;

use crate::{
    model::{Error, Result},
    store::{engine::Transaction, value::values},
};

impl Transaction<'_> {
    /// By name, or by a hash that came with a merged bundle. One query, since every signing asks.
    pub(crate) fn is_locked(&self, user: &str) -> Result<bool> {
        let found: Vec<Option<Vec<u8>>> = self.column(
            "SELECT NULL FROM locked_users WHERE LOWER(user_name) = LOWER(?1)
             UNION ALL SELECT contents FROM outside_revocations WHERE name = 'locks'",
            values![user],
        )?;
        match found.as_slice() {
            [] => Ok(false),
            [Some(merged)] => Ok(parse(merged)?.has_user(user)),
            _ => Ok(true),
        }
    }

    /// The user and the time of every lock and unlock after the entry `after`, oldest first.
    pub(crate) fn lock_changes(&self, after: u64) -> Result<Vec<(String, u64)>> {
        self.rows(
            "SELECT user_name, time FROM audit WHERE action IN ('revoke-user', 'unlock') AND outcome = 'ok' AND user_name IS NOT NULL AND sequence > ?1 ORDER BY sequence",
            values![after],
            |row| Ok((row.next()?, row.next()?)),
        )
    }

    pub(crate) fn store_merged_locks(&self, locks: &Locks) -> Result<()> {
        let stored = serde_json::to_vec(locks).map_err(Error::damaged)?;
        self.put_outside_row("locks", &stored)?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn stored_merged_locks(&self) -> Result<Option<Locks>> {
        let sql = "SELECT contents FROM outside_revocations WHERE name = 'locks'";
        let stored = self.column::<Vec<u8>>(sql, &[])?.pop();
        stored.as_deref().map(parse).transpose()
    }
}

fn parse(json: &[u8]) -> Result<Locks> {
    serde_json::from_slice(json).map_err(Error::damaged)
}
