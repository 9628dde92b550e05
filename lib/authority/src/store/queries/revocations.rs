//! Recording what was superseded, revoked, banned and locked.

use sshca_formats::Fingerprint;

use super::{certificates::CertificateRow, search::Conditions};
use crate::{
    model::{CertificateRecord, Result},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

/// Who revoked, why and when.
pub(crate) struct Order<'a> {
    pub(crate) by: &'a str,
    pub(crate) reason: Option<&'a str>,
    pub(crate) at: u64,
}

impl Transaction<'_> {
    /// Whether a certificate for `key` was revoked at or after `time`.
    pub(crate) fn has_revocation_since(&self, key: &Fingerprint, time: u64) -> Result<bool> {
        self.exists(
            "SELECT 1 FROM certificates WHERE fingerprint = ?1 AND revoked_at >= ?2 LIMIT 1",
            values![key, ordered(time)],
        )
    }

    pub(crate) fn is_banned(&self, key: &Fingerprint) -> Result<bool> {
        self.exists(
            "SELECT 1 FROM banned_keys WHERE fingerprint = ?1",
            values![key],
        )
    }

    pub(crate) fn insert_ban(&self, key: &Fingerprint, order: &Order<'_>) -> Result<()> {
        self.execute("INSERT INTO banned_keys (fingerprint, banned_at, banned_by, reason) VALUES (?1, ?2, ?3, ?4)", values![key, order.at, order.by, order.reason])?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn banned_keys(&self) -> Result<Vec<Fingerprint>> {
        self.column("SELECT fingerprint FROM banned_keys", &[])
    }

    /// The spellings that the user's lock has a row for.
    pub(crate) fn locked_spellings(&self, user: &str) -> Result<Vec<String>> {
        let sql = "SELECT user_name FROM locked_users WHERE LOWER(user_name) = LOWER(?1)";
        self.column(sql, values![user])
    }

    /// Adds the row for one spelling, which locks them all.
    pub(crate) fn lock_user(&self, user: &str, order: &Order<'_>) -> Result<()> {
        self.execute("INSERT INTO locked_users (user_name, locked_at, locked_by, reason) VALUES (?1, ?2, ?3, ?4)", values![user, order.at, order.by, order.reason])?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn unlock_user(&self, user: &str) -> Result<()> {
        self.execute(
            "DELETE FROM locked_users WHERE LOWER(user_name) = LOWER(?1)",
            values![user],
        )?;
        self.mark_bundle_outdated()
    }

    /// Each user once.
    pub(crate) fn locked_users(&self) -> Result<Vec<String>> {
        let sql = "SELECT MIN(user_name) FROM locked_users GROUP BY LOWER(user_name) ORDER BY 1";
        self.column(sql, &[])
    }

    pub(crate) fn unrevoked(&self, now: u64) -> Result<Vec<CertificateRow>> {
        self.certificate_rows("WHERE revoked_at IS NULL", &[], now)
    }

    /// A certificate and the earlier ones of its record, newest first, without active imports.
    pub(crate) fn unrevoked_of_record(
        &self,
        last: &CertificateRow,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        self.certificate_rows(
            "WHERE (id = ?4 OR (fingerprint = ?1 AND LOWER(user_name) = LOWER(?2) AND first_serial = ?3 AND id < ?4 AND (imported = 0 OR state <> 'issued' OR valid_until <= ?5))) AND revoked_at IS NULL ORDER BY id DESC",
            values![last.record.fingerprint.as_ref(), &last.record.user, last.first_serial, last.id, ordered(now)],
            now,
        )
    }

    pub(crate) fn unrevoked_for_key(
        &self,
        key: &Fingerprint,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        let clauses = "WHERE fingerprint = ?1 AND revoked_at IS NULL ORDER BY id DESC";
        self.certificate_rows(clauses, values![key], now)
    }

    pub(crate) fn unrevoked_of_user(&self, user: &str, now: u64) -> Result<Vec<CertificateRow>> {
        let mut owned = Conditions::default();
        owned.and_owner_in(self.owner_spellings(user)?);
        let clauses = format!("{} AND revoked_at IS NULL ORDER BY id DESC", owned.filter());
        self.certificate_rows(&clauses, &owned.parameters, now)
    }

    /// Whether any certificate of the record that `row` belongs to is not revoked.
    pub(crate) fn record_has_unrevoked(&self, row: &CertificateRow) -> Result<bool> {
        self.exists(
            "SELECT 1 FROM certificates WHERE fingerprint = ?1 AND LOWER(user_name) = LOWER(?2) AND first_serial = ?3 AND revoked_at IS NULL LIMIT 1",
            values![row.record.fingerprint.as_ref(), &row.record.user, row.first_serial],
        )
    }

    /// The certificates with this one's issuer and serial, itself included.
    pub(crate) fn sharing_serial(
        &self,
        record: &CertificateRecord,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        let clauses = "WHERE serial = ?1 AND issuer_id = ?2";
        self.certificate_rows(clauses, values![record.serial, &record.issuer_id], now)
    }

    /// The certificates with this one's issuer and key ID, itself included.
    pub(crate) fn sharing_key_id(
        &self,
        record: &CertificateRecord,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        let clauses = "WHERE key_id = ?1 AND issuer_id = ?2";
        self.certificate_rows(clauses, values![&record.key_id, &record.issuer_id], now)
    }

    pub(crate) fn set_listed_by_serial(&self, id: u64, by_serial: bool) -> Result<()> {
        let sql = "UPDATE certificates SET listed_by_serial = ?2 WHERE id = ?1";
        self.execute(sql, values![id, by_serial]).map(drop)
    }

    pub(crate) fn mark_superseded(&self, id: u64, successor: u64, first_serial: u64) -> Result<()> {
        let sql = "UPDATE certificates SET state = 'superseded', superseded_by = ?2, first_serial = ?3 WHERE id = ?1";
        self.execute(sql, values![id, successor, first_serial])
            .map(drop)
    }

    /// Records who ended the certificate's logins, and leaves its status alone.
    pub(crate) fn note_order(&self, id: u64, order: &Order<'_>) -> Result<()> {
        let sql = "UPDATE certificates SET revoked_at = ?2, revoked_by = ?3, revoke_reason = ?4 WHERE id = ?1";
        self.execute(sql, values![id, order.at, order.by, order.reason])
            .map(drop)
    }

    pub(crate) fn mark_revoked(&self, id: u64) -> Result<()> {
        let sql = "UPDATE certificates SET state = 'revoked' WHERE id = ?1";
        self.execute(sql, values![id]).map(drop)
    }
}
