//! Roles, and the certificates that were signed under them.

use std::collections::BTreeMap;

use sshca_formats::Fingerprint;

use super::{Transaction, certificates::CertificateRow, keys::KeyRow, value::ordered, values};
use crate::{CertificateRecord, Role, error::Result};

impl Transaction<'_> {
    pub(crate) fn roles(&self) -> Result<BTreeMap<String, Role>> {
        let rows = self.rows("SELECT name, definition FROM roles", &[], |row| {
            Ok((row.next()?, parse(&row.next::<String>()?)?))
        })?;
        Ok(rows.into_iter().collect())
    }

    pub(crate) fn role(&self, name: &str) -> Result<Option<Role>> {
        self.column::<String>(
            "SELECT definition FROM roles WHERE name = ?1",
            values![name],
        )?
        .first()
        .map(|definition| parse(definition))
        .transpose()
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

    /// The roles that name this issuer by id or name. Those that follow the default are not tied to it.
    pub(crate) fn roles_using_issuer(&self, issuer: &KeyRow) -> Result<Vec<String>> {
        let name = self.issuer_row(issuer.clone())?.name;
        let names_it = |reference: &String| {
            reference.eq_ignore_ascii_case(&issuer.id) || Some(reference) == name.as_ref()
        };
        Ok(self
            .roles()?
            .into_iter()
            .filter(|(_, role)| role.issuer.as_ref().is_some_and(names_it))
            .map(|(name, _)| name)
            .collect())
    }

    pub(crate) fn record_role(
        &self,
        record: &mut CertificateRecord,
        role: &str,
        standalone: bool,
    ) -> Result<()> {
        self.execute(
            "UPDATE certificates SET role_name = ?3, standalone = ?4 WHERE serial = ?1 AND issuer_id = ?2",
            values![record.serial, &record.issuer_id, role, standalone],
        )?;
        record.role = Some(role.to_owned());
        Ok(())
    }

    /// Up to two active standalone user certificates: enough to tell one from several.
    pub(crate) fn standalone_for_key(
        &self,
        user: &str,
        key: &Fingerprint,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        self.certificate_rows(
            "WHERE fingerprint = ?1 AND user_name = ?2 AND standalone = 1 AND kind = 'user' AND state = 'issued' AND valid_until > ?3 ORDER BY id DESC LIMIT 2",
            values![key, user, ordered(now)],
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
        self.certificate_rows(
            "WHERE user_name = ?1 AND label = ?2 AND standalone = 1 AND state = 'issued' AND valid_until > ?3 ORDER BY id DESC LIMIT 2",
            values![user, label, ordered(now)],
            now,
        )
    }
}

fn parse(definition: &str) -> Result<Role> {
    Ok(Role::default().with_json(definition.as_bytes())?)
}
