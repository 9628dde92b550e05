//! Roles, and the certificates that were signed under them.

use std::collections::BTreeMap;

use sshca_formats::Fingerprint;

use super::certificates::{CLAIMED_LABEL, CertificateRow, ID_OR_EXPIRY};
use super::spellings::OWNER_SPELLINGS;
use crate::{
    model::{Result, Role},
    store::{
        engine::Transaction,
        value::{Value, ordered, values},
    },
};

impl Transaction<'_> {
    pub(crate) fn roles(&self) -> Result<BTreeMap<String, Role>> {
        let rows = self.rows("SELECT name, definition FROM roles", &[], |row| {
            Ok((row.next()?, parse(&row.next::<String>()?)?))
        })?;
        Ok(rows.into_iter().collect())
    }

    pub(crate) fn role(&self, name: &str) -> Result<Option<Role>> {
        let sql = "SELECT definition FROM roles WHERE name = ?1";
        let definition = self.column::<String>(sql, values![name])?.pop();
        definition.as_deref().map(parse).transpose()
    }

    pub(crate) fn has_role(&self, name: &str) -> Result<bool> {
        self.exists("SELECT 1 FROM roles WHERE name = ?1", values![name])
    }

    pub(crate) fn store_role(&self, name: &str, definition: &str) -> Result<()> {
        self.delete_role(name)?;
        self.execute(
            "INSERT INTO roles (name, definition) VALUES (?1, ?2)",
            values![name, definition],
        )?;
        Ok(())
    }

    pub(crate) fn delete_role(&self, name: &str) -> Result<()> {
        self.execute("DELETE FROM roles WHERE name = ?1", values![name])?;
        Ok(())
    }

    /// Up to two active standalone user certificates: enough to tell one from several.
    pub(crate) fn standalone_for_key(
        &self,
        user: &str,
        key: &Fingerprint,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        // Spelled so that no index serves it: the key's own would read all of its history.
        self.two_standalone(
            user,
            "fingerprint || '' = ?3 AND kind = 'user'",
            key.into(),
            now,
        )
    }

    /// Up to two active standalone certificates: enough to tell one from several.
    pub(crate) fn standalone_with_label(
        &self,
        user: &str,
        label: &str,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        self.two_standalone(user, "label = ?3", label.into(), now)
    }

    fn two_standalone(
        &self,
        user: &str,
        having: &str,
        value: Value,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        self.certificate_rows(
            &format!("WHERE user_name IN ({OWNER_SPELLINGS}) AND {CLAIMED_LABEL} IS NULL AND {ID_OR_EXPIRY} > ?2 AND state = 'issued' AND {having} LIMIT 2"),
            values![user, ordered(now), value],
            now,
        )
    }
}

fn parse(definition: &str) -> Result<Role> {
    Ok(Role::default().with_json(definition.as_bytes())?)
}
