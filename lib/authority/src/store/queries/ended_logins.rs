//! The logins that the bundle tells hosts to end.

use sshca_formats::history::HistoryId;

use crate::{
    model::Result,
    store::{engine::Transaction, value::values},
};

impl Transaction<'_> {
    /// The oldest order first. A row that cannot be read is left out, since it must not stop a bundle.
    pub(crate) fn ended_logins(&self, now: u64) -> Result<Vec<HistoryId>> {
        let sql = "SELECT login_key FROM ended_logins WHERE listed_until > ?1 ORDER BY listed_until, login_key";
        let keys = self.column::<String>(sql, values![now])?;
        Ok(keys.iter().filter_map(|key| key.parse().ok()).collect())
    }

    pub(crate) fn list_ended_login(&self, key: HistoryId, until: u64) -> Result<()> {
        self.execute(
            "INSERT INTO ended_logins (login_key, listed_until) VALUES (?1, ?2) ON CONFLICT (login_key) DO UPDATE SET listed_until = excluded.listed_until",
            values![key.to_string(), until],
        )?;
        self.mark_bundle_outdated()
    }

    /// Also removes those whose time is up. The next bundle, whenever it comes, leaves them out.
    pub(crate) fn unlist_ended_logins(&self, keys: &[HistoryId], now: u64) -> Result<()> {
        let by_key = "DELETE FROM ended_logins WHERE login_key = ?1";
        for key in keys {
            self.execute(by_key, values![key.to_string()])?;
        }
        let by_time = "DELETE FROM ended_logins WHERE listed_until <= ?1";
        self.execute(by_time, values![now]).map(drop)
    }
}
