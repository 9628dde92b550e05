//! An audit entry for each thing that a revocation takes with it, so that a search of the trail by
//! serial, owner or key finds it. These come before the entry of the change that caused them.

use std::collections::BTreeSet;

use sshca_formats::text::quoted;

use super::records::Revocation;
use crate::{
    ca::audit::{Event, Trail},
    model::{Actor, CertificateRecord, CertificateStatus, Result, TemporaryKey},
    store::{Order, Transaction},
};

/// Why things were revoked that nobody named.
pub(crate) struct Cause<'a> {
    pub(crate) actor: &'a Actor,
    pub(crate) order: &'a Order<'a>,
    /// Ends the sentence "revoked 7, because …".
    pub(crate) because: &'a str,
}

impl Cause<'_> {
    /// For all of a revocation but the certificate that its own entry names.
    pub(crate) fn audit(&self, tx: &Transaction<'_>, revocation: &Revocation) -> Result<()> {
        let records = revocation.earlier.iter().chain(&revocation.revoked);
        let records = records.filter(|record| Some(&record.id) != revocation.named.as_ref());
        let keys = revocation.temporary_keys.iter();
        let events = records.map(|record| self.of_certificate(record));
        self.append(tx, events.chain(keys.map(|key| self.of_temporary(key))))
    }

    pub(crate) fn audit_certificates(
        &self,
        tx: &Transaction<'_>,
        records: &[CertificateRecord],
    ) -> Result<()> {
        self.append(tx, records.iter().map(|record| self.of_certificate(record)))
    }

    /// Runs `work`, which applies an outside list under this cause's order, and audits each
    /// certificate that it revoked and each key that it banned.
    pub(crate) fn audit_effects_of<T>(
        &self,
        tx: &Transaction<'_>,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        // Another change may have come in the same second.
        let at = self.order.at;
        let old_rows: BTreeSet<_> = tx.revoked_at(at)?.iter().map(|row| row.id).collect();
        let old_bans: BTreeSet<_> = tx.banned_at(at)?.into_iter().collect();
        let outcome = work()?;
        let (mut rows, mut bans) = (tx.revoked_at(at)?, tx.banned_at(at)?);
        rows.retain(|row| !old_rows.contains(&row.id));
        bans.retain(|key| !old_bans.contains(key));
        let bans = bans.into_iter().map(|key| Event {
            fingerprint: Some(key),
            detail: format!("banned the key {key}"),
            ..Event::new("revoke-key")
        });
        let certificates = rows.iter().map(|row| self.of_certificate(&row.record));
        self.append(tx, bans.chain(certificates))?;
        Ok(outcome)
    }

    fn of_certificate(&self, record: &CertificateRecord) -> Event {
        let done = match record.status {
            CertificateStatus::Active | CertificateStatus::Revoked => "revoked",
            CertificateStatus::Expired | CertificateStatus::Superseded => "ended the logins of",
        };
        Event {
            serial: Some(record.serial),
            fingerprint: record.fingerprint,
            detail: format!("{done} {} {}", record.serial, quoted(&record.label)),
            ..Event::about("revoke", &record.user)
        }
    }

    fn of_temporary(&self, key: &TemporaryKey) -> Event {
        let (kind, account, server) = (key.key_type.as_str(), &key.user, &key.target_server);
        Event {
            fingerprint: key.fingerprint,
            detail: format!("revoked {kind} key {} for {account} on {server}", key.id),
            ..Event::about("temporary-revoke", &key.owner)
        }
    }

    fn append(&self, tx: &Transaction<'_>, events: impl Iterator<Item = Event>) -> Result<()> {
        Trail::extend(tx, |trail| {
            for mut event in events {
                event.detail = format!("{}, because {}", event.detail, self.because);
                event.reason = self.order.reason.map(str::to_owned);
                trail.append(self.actor, self.order.at, event, None)?;
            }
            Ok(())
        })
    }
}
