//! Which records a revocation, a ban or a new certificate takes with it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sshca_formats::{CertificateKind, Fingerprint, PublicKey, text::quoted};

use super::listing::{entangled, plan_listing};
use crate::{
    ca::clock,
    model::{CertificateRecord, CertificateStatus, ImportRefusal, Result, TemporaryKey},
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
    /// For a lock, whether the CA knows anybody of that name. If not, the caller must say so.
    /// A portal of release 0.1.0 does not tell.
    #[serde(default)]
    pub known_user: Option<bool>,
    /// If it knows nobody, up to five users who may have been meant.
    #[serde(default)]
    pub near_matches: Vec<String>,
    /// The users of the banned key. Their API tokens, web sessions and earlier sign-ins have ended.
    #[serde(default)]
    pub signed_out: Vec<String>,
    /// The ids of the API, SCIM and join tokens that ended because the locked user, or a user of
    /// the banned key, had made them through a portal.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ended_tokens: Vec<String>,
    /// Up to 20 other users to whom the locked user linked an identity, the latest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub linked_users: Vec<String>,
    /// The ID of the certificate that was asked for.
    #[serde(skip)]
    pub(super) named: Option<String>,
    /// Those that `earlier_certificates` counts.
    #[serde(skip)]
    pub(super) earlier: Vec<CertificateRecord>,
    /// The temporary keys that ended, other than certificates.
    #[serde(skip)]
    pub(super) temporary_keys: Vec<TemporaryKey>,
}

impl Revocation {
    /// What to say of the access that a locked administrator had given to others.
    pub fn warnings_of_given_access(&self) -> Vec<String> {
        let ended = "this also ended the tokens that the user made through the portal";
        let linked = "this user linked identities to other users, which still sign in";
        let lists = [(ended, &self.ended_tokens), (linked, &self.linked_users)];
        let lists = lists.into_iter().filter(|(_, items)| !items.is_empty());
        lists
            .map(|(what, items)| format!("{what}: {}", items.join(", ")))
            .collect()
    }

    /// What to tell the administrator who locked a name that nobody has.
    pub fn unknown_user_warning(&self) -> Option<String> {
        let user = self.locked_user.as_ref();
        let user = quoted(user.filter(|_| self.known_user == Some(false))?);
        let near: Vec<_> = self
            .near_matches
            .iter()
            .map(|name| quoted(name).to_string())
            .collect();
        let advice = match near.is_empty() {
            true => "No user has a similar name.".to_owned(),
            false => format!("Did you mean {}?", near.join(" or ")),
        };
        Some(format!(
            "this CA knows no user named {user}, so no certificate was revoked. The name is locked all the same, for OpenPubkey logins and for whoever gets it later. {advice}"
        ))
    }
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
    // Each one that stays may entangle another.
    while let staying = entangled(tx, &rows, order.at)?
        && !staying.is_empty()
    {
        let left = rows.extract_if(.., |row| staying.contains(&row.id));
        left_valid.extend(left.map(|row| row.record));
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
    let (mut revoked_ids, mut earlier_ids) = (Vec::new(), Vec::new());
    for CertificateRow { id, mut record, .. } in rows {
        record.revoked_at = Some(order.at);
        record.revoked_by = Some(order.by.to_owned());
        record.revoke_reason = order.reason.map(str::to_owned);
        if record.status != CertificateStatus::Active && named != Some(id) {
            earlier_ids.push(id);
            revocation.earlier.push(record);
            continue;
        }
        record.status = CertificateStatus::Revoked;
        if named == Some(id) {
            revocation.named = Some(record.id.clone());
        }
        revoked_ids.push(id);
        revocation.revoked.push(record);
    }
    tx.mark_revoked(&revoked_ids, order)?;
    tx.note_order(&earlier_ids, order)?;
    revocation.earlier_certificates = earlier_ids.len() as u64;
    Ok(revocation)
}

/// Bans a key for ever. That also ends the temporary keys that are this key, which it gives.
pub(crate) fn ban_key(
    tx: &Transaction<'_>,
    key: &Fingerprint,
    order: &Order<'_>,
) -> Result<Vec<TemporaryKey>> {
    tx.insert_ban(key, order)?;
    tx.revoke_temporary_keys_for(key, order.at)
}

/// Bans the issuer's key and revokes all that it signed.
pub(crate) fn revoke_issuer(tx: &Transaction<'_>, key: &KeyRow, order: &Order<'_>) -> Result<()> {
    ban_key(tx, &key.public_key.fingerprint(), order)?;
    tx.mark_issuer_revoked(key, order)
}
