//! The latest time that the CA had no reason to doubt.

use crate::{
    model::Result,
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

impl Transaction<'_> {
    pub(crate) fn trusted_time(&self) -> Result<u64> {
        self.value("SELECT trusted_time FROM ca", &[])
    }

    pub(crate) fn trust_time(&self, now: u64) -> Result<()> {
        self.execute("UPDATE ca SET trusted_time = ?1", values![ordered(now)])?;
        self.mark_bundle_outdated()
    }
}
