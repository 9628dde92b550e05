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

    pub(crate) fn banned_at(&self, time: u64) -> Result<Vec<Fingerprint>> {
        let sql = "SELECT fingerprint FROM banned_keys WHERE banned_at = ?1 ORDER BY fingerprint";
        self.column(sql, values![time])
    }

    /// The owners of active certificates whom release 0.1.0 locked only in another spelling.
    pub(crate) fn users_missed_by_lock(&self, now: u64) -> Result<Vec<String>> {
        self.column(
            "SELECT DISTINCT user_name FROM certificates WHERE state = 'issued' AND valid_until > ?1
                 AND LOWER(user_name) IN (SELECT LOWER(user_name) FROM locked_users)
                 AND user_name NOT IN (SELECT user_name FROM locked_users)",
            values![ordered(now)],
        )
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

    /// Those that got the status `revoked` in that second.
    pub(crate) fn revoked_at(&self, time: u64) -> Result<Vec<CertificateRow>> {
        // The first condition lets the small index `unsuperseded_certificates` serve.
        let clauses =
            "WHERE state <> 'superseded' AND state = 'revoked' AND revoked_at = ?1 ORDER BY id";
        self.certificate_rows(clauses, values![time], time)
    }

    pub(crate) fn active_of_issuer(
        &self,
        issuer_id: &str,
        now: u64,
    ) -> Result<Vec<CertificateRecord>> {
        let clauses = "WHERE issuer_id = ?1 AND state = 'issued' AND valid_until > ?2";
        let rows = self.certificate_rows(clauses, values![issuer_id, ordered(now)], now)?;
        Ok(rows.into_iter().map(|row| row.record).collect())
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

    /// The certificates with this one's issuer and key ID, itself included.
    pub(crate) fn sharing_key_id(
        &self,
        record: &CertificateRecord,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        let clauses = "WHERE key_id = ?1 AND issuer_id = ?2";
        self.certificate_rows(clauses, values![&record.key_id, &record.issuer_id], now)
    }

    pub(crate) fn mark_superseded(&self, id: u64, successor: u64, first_serial: u64) -> Result<()> {
        let sql = "UPDATE certificates SET state = 'superseded', superseded_by = ?2, first_serial = ?3 WHERE id = ?1";
        self.execute(sql, values![id, successor, first_serial])
            .map(drop)
    }
}
