//! What the ledger knows of the certificates and hosts in the login history.

use std::collections::HashMap;

use sshca_formats::{Fingerprint, HostName};

use crate::{model::Result, store::engine::Transaction};

pub(crate) struct LoginOwner {
    pub(crate) user: String,
    pub(crate) is_revoked: bool,
}

impl Transaction<'_> {
    /// By serial and key, since imported serials can repeat.
    pub(crate) fn owners_of_serials(
        &self,
        serials: &[u64],
    ) -> Result<HashMap<(u64, Fingerprint), LoginOwner>> {
        let sql = "SELECT serial, fingerprint, user_name, revoked_at FROM certificates WHERE fingerprint || '' <> '' AND serial IN";
        let owners = self.rows_among(sql, serials, |row| {
            let (certificate, user) = ((row.next()?, row.next()?), row.next()?);
            let is_revoked = row.next::<Option<u64>>()?.is_some();
            Ok((certificate, LoginOwner { user, is_revoked }))
        })?;
        Ok(owners.into_iter().collect())
    }

    /// `users` and the result are in lower case.
    pub(crate) fn locked_among(&self, users: &[String]) -> Result<Vec<String>> {
        let sql = "SELECT LOWER(user_name) FROM locked_users WHERE LOWER(user_name) IN";
        self.rows_among(sql, users, |row| row.next())
    }

    pub(crate) fn host_names(&self) -> Result<Vec<HostName>> {
        self.column("SELECT name FROM hosts ORDER BY name", &[])
    }
}
