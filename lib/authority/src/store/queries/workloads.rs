//! Which users are workloads.

use crate::{
    model::Result,
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

impl Transaction<'_> {
    pub(crate) fn is_workload(&self, user: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM workloads WHERE user_name = LOWER(?1)";
        self.exists(sql, values![user])
    }

    /// In lower case.
    pub(crate) fn workloads(&self) -> Result<Vec<String>> {
        self.column("SELECT user_name FROM workloads", &[])
    }

    /// For a ledger that may have forgotten which of them were used.
    pub(crate) fn end_workloads_tokens(&self, now: u64) -> Result<()> {
        self.workloads()?
            .iter()
            .try_for_each(|user| self.set_sign_in_cutoff(user, now))
    }

    /// Holding the name keeps people from it even on a portal of release 0.1.0.
    pub(crate) fn insert_workload(&self, user: &str) -> Result<()> {
        let sql = "INSERT INTO workloads (user_name) VALUES (LOWER(?1))";
        self.execute(sql, values![user])?;
        self.hold_name(user, user)
    }

    /// Whether the user has a working API token, sign-in link or session.
    pub(crate) fn has_credentials(&self, user: &str, now: u64) -> Result<bool> {
        let sql = "SELECT 1 FROM credentials WHERE LOWER(user_name) = LOWER(?1) AND valid_until > ?2 LIMIT 1";
        self.exists(sql, values![user, ordered(now)])
    }
}
