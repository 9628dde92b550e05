//! Recording what was superseded, revoked, banned and locked.

use std::collections::BTreeMap;

use sshca_formats::{CertificateKind, Fingerprint, PublicKey};

use super::{Transaction, certificates::CertificateRow, value::ordered, values};
use crate::{
    CertificateRecord, CertificateStatus, Error, ImportRefusal, Refusal, Revocation, error::Result,
};

/// Who revoked, why and when.
pub(crate) struct Order<'a> {
    pub(crate) by: &'a str,
    pub(crate) reason: Option<&'a str>,
    pub(crate) at: u64,
}

impl Transaction<'_> {
    /// Replaces what [`Self::active_for_key`] gave, and gives the serials.
    pub(crate) fn supersede(
        &self,
        mut active: Vec<CertificateRow>,
        successor: u64,
        now: u64,
    ) -> Result<Vec<u64>> {
        // A clock that is behind would replace such a one with a certificate that has expired.
        active.retain(|row| row.record.issued_at <= crate::clock::horizon(now));
        self.list(&self.plan_listing(&active, now)?, false)?;
        // Imported certificates for one key come together in their successor's record.
        let line = active.first().map_or(successor, |row| row.first_serial);
        for row in &active {
            self.execute_keeping_memo(
                "UPDATE certificates SET state = 'superseded', superseded_by = ?2, first_serial = ?3 WHERE id = ?1",
                values![row.id, successor, line],
            )?;
        }
        let mut oldest_first = active;
        oldest_first.sort_by_key(|row| row.id);
        Ok(oldest_first.iter().map(|row| row.record.serial).collect())
    }

    /// Refuses if [`Self::supersede`] would, or if it would shut out the successor, which has
    /// `key_id` and `issuer`. Only imported certificates can bring either about.
    pub(crate) fn check_supersedable(
        &self,
        active: &[CertificateRow],
        key_id: &str,
        issuer: &PublicKey,
        now: u64,
    ) -> Result<()> {
        if self.plan_listing(active, now)?.has_key_id(key_id, issuer) {
            return Err(ImportRefusal::KeyIdSuperseded(key_id.to_owned()).into());
        }
        Ok(())
    }

    /// Revokes a certificate, whatever its status, with the earlier ones of its record and the
    /// chains of renewals that any of them is in.
    pub(crate) fn revoke_record(
        &self,
        target: &CertificateRow,
        order: &Order<'_>,
    ) -> Result<Revocation> {
        let rows = self.certificate_rows(
            "WHERE (id = ?4 OR (fingerprint = ?1 AND user_name = ?2 AND first_serial = ?3 AND id < ?4 AND (imported = 0 OR state <> 'issued' OR valid_until <= ?5))) AND revoked_at IS NULL ORDER BY id DESC",
            values![target.record.fingerprint.as_ref(), &target.record.user, target.first_serial, target.id, ordered(order.at)],
            order.at,
        )?;
        let mut linked = BTreeMap::new();
        for row in rows.iter().chain([target]) {
            if row.record.kind == CertificateKind::Host && !linked.contains_key(&row.id) {
                let chain = self.renewal_chain(row, order.at)?;
                linked.extend(chain.into_iter().map(|link| (link.id, link)));
            }
        }
        linked.retain(|_, link| link.record.revoked_at.is_none());
        linked.extend(rows.into_iter().map(|row| (row.id, row)));
        self.revoke_rows(linked.into_values().rev().collect(), Some(target.id), order)
    }

    pub(crate) fn revoke_all_for_key(
        &self,
        key: &Fingerprint,
        order: &Order<'_>,
    ) -> Result<Revocation> {
        let rows = self.certificate_rows(
            "WHERE fingerprint = ?1 AND revoked_at IS NULL ORDER BY id DESC",
            values![key],
            order.at,
        )?;
        self.revoke_rows(rows, None, order)
    }

    /// An imported certificate that cannot be singled out must not keep the others valid.
    pub(crate) fn revoke_all_of_user(&self, user: &str, order: &Order<'_>) -> Result<Revocation> {
        let mut rows = self.certificate_rows(
            "WHERE user_name = ?1 AND revoked_at IS NULL ORDER BY id DESC",
            values![user],
            order.at,
        )?;
        let mut left_valid = Vec::new();
        while let Err(Error::Refused(Refusal::Import(ImportRefusal::CannotSingleOut {
            serial,
            label,
        }))) = self.plan_listing(&rows, order.at).map(drop)
            && let Some(index) = rows
                .iter()
                .position(|row| row.record.serial == serial && row.record.label == label)
        {
            left_valid.push(rows.remove(index).record);
        }
        Ok(Revocation {
            left_valid,
            ..self.revoke_rows(rows, None, order)?
        })
    }

    /// Logins outlive their certificates, so superseded and expired ones are listed too. They keep
    /// their status, unless they are the one that was `named`.
    fn revoke_rows(
        &self,
        rows: Vec<CertificateRow>,
        named: Option<u64>,
        order: &Order<'_>,
    ) -> Result<Revocation> {
        self.list(&self.plan_listing(&rows, order.at)?, true)?;
        let mut revocation = Revocation::default();
        for CertificateRow { id, record, .. } in rows {
            self.execute("UPDATE certificates SET revoked_at = ?2, revoked_by = ?3, revoke_reason = ?4 WHERE id = ?1", values![id, order.at, order.by, order.reason])?;
            if record.status == CertificateStatus::Active || named == Some(id) {
                self.execute(
                    "UPDATE certificates SET state = 'revoked' WHERE id = ?1",
                    values![id],
                )?;
                if let Some(key) = &record.fingerprint {
                    self.revoke_temporary_keys_for(key, Some(record.serial), order.at)?;
                }
                revocation.revoked.push(CertificateRecord {
                    status: CertificateStatus::Revoked,
                    revoked_at: Some(order.at),
                    revoked_by: Some(order.by.to_owned()),
                    revoke_reason: order.reason.map(str::to_owned),
                    ..record
                });
            } else {
                revocation.earlier_certificates += 1;
            }
        }
        Ok(revocation)
    }

    /// Refuses a locked user and a banned key.
    pub(crate) fn check_unrestricted(&self, user: &str, key: &Fingerprint) -> Result<()> {
        self.check_unlocked(user)?;
        if self.is_banned(key)? {
            return Err(Refusal::KeyBanned(*key).into());
        }
        Ok(())
    }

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

    pub(crate) fn ban_key(&self, key: &Fingerprint, order: &Order<'_>) -> Result<()> {
        self.revoke_temporary_keys_for(key, None, order.at)?;
        self.execute("INSERT INTO banned_keys (fingerprint, banned_at, banned_by, reason) VALUES (?1, ?2, ?3, ?4)", values![key, order.at, order.by, order.reason])?;
        self.mark_unlisted()
    }

    pub(crate) fn banned_keys(&self) -> Result<Vec<Fingerprint>> {
        self.column("SELECT fingerprint FROM banned_keys", &[])
    }

    pub(crate) fn check_unlocked(&self, user: &str) -> Result<()> {
        match self.is_locked(user)? {
            true => Err(Refusal::UserLocked(user.to_owned()).into()),
            false => Ok(()),
        }
    }

    pub(crate) fn is_locked(&self, user: &str) -> Result<bool> {
        self.exists(
            "SELECT 1 FROM locked_users WHERE user_name = ?1",
            values![user],
        )
    }

    pub(crate) fn lock_user(&self, user: &str, order: &Order<'_>) -> Result<()> {
        self.execute("INSERT INTO locked_users (user_name, locked_at, locked_by, reason) VALUES (?1, ?2, ?3, ?4)", values![user, order.at, order.by, order.reason])?;
        self.mark_unlisted()
    }

    pub(crate) fn unlock_user(&self, user: &str) -> Result<()> {
        self.execute(
            "DELETE FROM locked_users WHERE user_name = ?1",
            values![user],
        )?;
        self.mark_unlisted()
    }

    pub(crate) fn locked_users(&self) -> Result<Vec<String>> {
        self.column("SELECT user_name FROM locked_users ORDER BY user_name", &[])
    }
}
