//! Which records a revocation, a ban or a new certificate takes with it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sshca_formats::{CertificateKind, Fingerprint, PublicKey};

use super::listing::plan_listing;
use crate::{
    ca::clock,
    model::{CertificateRecord, CertificateStatus, Error, ImportRefusal, Refusal, Result},
    store::{CertificateRow, KeyRow, Order, Transaction},
};

/// What a revocation did.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Revocation {
    /// The certificates whose status is now `revoked`.
    pub revoked: Vec<CertificateRecord>,
    /// How many superseded or expired certificates had their open logins ended with them.
    pub earlier_certificates: u64,
    /// The key that is now banned.
    pub banned_key: Option<Fingerprint>,
    /// The user who is now locked.
    pub locked_user: Option<String>,
    /// The locked user's imported certificates that no KRL entry can single out. They work until
    /// their keys are banned, and the caller must say so.
    pub left_valid: Vec<CertificateRecord>,
}

/// What a new certificate replaced.
#[derive(Default)]
pub(crate) struct Superseded {
    /// Oldest first.
    pub(crate) serials: Vec<u64>,
    /// Whether the KRL now lists a key ID for one of them.
    pub(crate) by_key_id: bool,
}

/// Replaces the active certificates of a key. The caller must then note that the bundle lacks them.
pub(crate) fn supersede(
    tx: &Transaction<'_>,
    mut active: Vec<CertificateRow>,
    successor: u64,
    now: u64,
) -> Result<Superseded> {
    // A clock that is behind would replace such a one with a certificate that has expired.
    active.retain(|row| row.record.issued_at <= clock::horizon(now));
    let listing = plan_listing(tx, &active, now)?;
    listing.apply(tx, false)?;
    let by_key_id = listing.has_key_ids();
    // Imported certificates for one key come together in their successor's record.
    let line = active.first().map_or(successor, |row| row.first_serial);
    for row in &active {
        tx.mark_superseded(row.id, successor, line)?;
    }
    let mut oldest_first = active;
    oldest_first.sort_by_key(|row| row.id);
    let serials = oldest_first.iter().map(|row| row.record.serial).collect();
    Ok(Superseded { serials, by_key_id })
}

/// Refuses if `supersede` would, or if it would shut out the successor, which has
/// `key_id` and `issuer`. Only imported certificates can bring either about.
pub(crate) fn check_supersedable(
    tx: &Transaction<'_>,
    active: &[CertificateRow],
    key_id: &str,
    issuer: &PublicKey,
    now: u64,
) -> Result<()> {
    if plan_listing(tx, active, now)?.has_key_id(key_id, issuer) {
        return Err(ImportRefusal::KeyIdSuperseded(key_id.to_owned()).into());
    }
    Ok(())
}

/// Revokes a certificate, whatever its status, with the earlier ones of its record and the
/// chains of renewals that any of them is in.
pub(crate) fn revoke_record(
    tx: &Transaction<'_>,
    target: &CertificateRow,
    order: &Order<'_>,
) -> Result<Revocation> {
    let rows = tx.unrevoked_of_record(target, order.at)?;
    let mut linked = BTreeMap::new();
    for row in rows.iter().chain([target]) {
        if row.record.kind == CertificateKind::Host && !linked.contains_key(&row.id) {
            let chain = tx.renewal_chain(row, order.at)?;
            linked.extend(chain.into_iter().map(|link| (link.id, link)));
        }
    }
    linked.retain(|_, link| link.record.revoked_at.is_none());
    linked.extend(rows.into_iter().map(|row| (row.id, row)));
    revoke_rows(
        tx,
        linked.into_values().rev().collect(),
        Some(target.id),
        order,
    )
}

pub(crate) fn revoke_all_for_key(
    tx: &Transaction<'_>,
    key: &Fingerprint,
    order: &Order<'_>,
) -> Result<Revocation> {
    let rows = tx.unrevoked_for_key(key, order.at)?;
    revoke_rows(tx, rows, None, order)
}

/// An imported certificate that cannot be singled out must not keep the others valid.
pub(crate) fn revoke_all_of_user(
    tx: &Transaction<'_>,
    user: &str,
    order: &Order<'_>,
) -> Result<Revocation> {
    let mut rows = tx.unrevoked_of_user(user, order.at)?;
    let mut left_valid = Vec::new();
    while let Err(Error::Refused(Refusal::Import(ImportRefusal::CannotSingleOut { serial, label }))) =
        plan_listing(tx, &rows, order.at).map(drop)
        && let Some(index) = rows
            .iter()
            .position(|row| row.record.serial == serial && row.record.label == label)
    {
        left_valid.push(rows.remove(index).record);
    }
    Ok(Revocation {
        left_valid,
        ..revoke_rows(tx, rows, None, order)?
    })
}

/// Logins outlive their certificates, so superseded and expired ones are listed too. They keep
/// their status, unless they are the one that was `named`.
fn revoke_rows(
    tx: &Transaction<'_>,
    rows: Vec<CertificateRow>,
    named: Option<u64>,
    order: &Order<'_>,
) -> Result<Revocation> {
    plan_listing(tx, &rows, order.at)?.apply(tx, true)?;
    let mut revocation = Revocation::default();
    for CertificateRow { id, record, .. } in rows {
        tx.note_order(id, order)?;
        if record.status == CertificateStatus::Active || named == Some(id) {
            tx.mark_revoked(id)?;
            if let Some(key) = &record.fingerprint {
                tx.revoke_temporary_keys_for(key, Some(record.serial), order.at)?;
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

/// Bans a key for ever, which also ends the temporary keys that are this key.
pub(crate) fn ban_key(tx: &Transaction<'_>, key: &Fingerprint, order: &Order<'_>) -> Result<()> {
    tx.revoke_temporary_keys_for(key, None, order.at)?;
    tx.insert_ban(key, order)
}

/// Bans the issuer's key and revokes all that it signed.
pub(crate) fn revoke_issuer(tx: &Transaction<'_>, key: &KeyRow, order: &Order<'_>) -> Result<()> {
    ban_key(tx, &key.public_key.fingerprint(), order)?;
    tx.mark_issuer_revoked(key, order)
}
