//! The logins that the bundle tells hosts to end.

use sshca_formats::history::HistoryId;

use crate::{
    model::Result,
    store::{engine::Transaction, value::values},
};

impl Transaction<'_> {
    /// A row that cannot be read is left out, since it must not stop a bundle.
    pub(crate) fn ended_logins(&self, now: u64) -> Result<Vec<HistoryId>> {
        let sql = "SELECT login_key FROM ended_logins WHERE listed_until > ?1 ORDER BY login_key";
        let keys = self.column::<String>(sql, values![now])?;
        Ok(keys.iter().filter_map(|key| key.parse().ok()).collect())
    }
}
