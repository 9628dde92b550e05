//! Storing the locks that only a merged bundle knew.

use sshca_formats::Locks;

use crate::{
    model::{Error, Result},
    store::{engine::Transaction, value::values},
};

impl Transaction<'_> {
    pub(crate) fn store_merged_locks(&self, locks: &Locks) -> Result<()> {
        let stored = serde_json::to_vec(locks).map_err(Error::damaged)?;
        self.execute(
            "INSERT INTO outside_revocations (name, contents) VALUES ('locks', ?1) ON CONFLICT (name) DO UPDATE SET contents = excluded.contents",
            values![stored.as_slice()],
        )?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn stored_merged_locks(&self) -> Result<Option<Locks>> {
        let sql = "SELECT contents FROM outside_revocations WHERE name = 'locks'";
        let stored = self.column::<Vec<u8>>(sql, &[])?.pop();
        stored
            .map(|json| serde_json::from_slice(&json).map_err(Error::damaged))
            .transpose()
    }
}
