//! What a portal needs to know of the bundle, and what it has offered to hosts.

use crate::{
    model::Result,
    store::{engine::Transaction, value::values},
};

impl Transaction<'_> {
    pub(crate) fn pressing_changes(&self) -> Result<u64> {
        self.value("SELECT pressing_changes FROM ca", &[])
    }

    pub(crate) fn served_version(&self) -> Result<Option<u64>> {
        self.value("SELECT served_version FROM ca", &[])
    }

    pub(crate) fn set_served_version(&self, version: u64) -> Result<()> {
        self.execute(
            "UPDATE ca SET served_version = ?1 WHERE served_version IS NULL OR served_version < ?1",
            values![version],
        )?;
        Ok(())
    }
}
