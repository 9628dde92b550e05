//! Revocations imported from another KRL or bundle. Every version of the bundle includes them.

use sha1::{Digest, Sha1};
use sshca_formats::{CertificateKind, Fingerprint, Krl, PublicKey, SerialSet};

use super::records::{ban_key, revoke_record};
use crate::{
    model::{CertificateStatus, Error, ImportRefusal, Refusal, Result},
    store::{CertificateRow, Order, Purpose, Transaction},
};

const MAX_LOOK_UPS: u128 = 20_000;

/// What adding outside revocations changed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OutsideEffect {
    /// Whether the lists held anything that earlier outside revocations did not.
    pub(crate) is_new: bool,
    pub(crate) revoked: u64,
    pub(crate) superseded: u64,
    pub(crate) banned_keys: u64,
}

/// Keeps both lists for good: `refused` stops new logins, and `revoked` ends open ones too.
/// Matching records follow, listed keys are banned, and listed serials are never handed out.
pub(crate) fn add_outside_revocations(
    tx: &Transaction<'_>,
    refused: &Krl,
    revoked: &Krl,
    order: &Order<'_>,
) -> Result<OutsideEffect> {
    let mut refused = refused.clone();
    refused.merge(revoked);
    let mut effect = OutsideEffect {
        is_new: tx.keep_outside(&refused, revoked)?,
        ..OutsideEffect::default()
    };
    let own_keys = tx.keys_for(Purpose::Issuer)?;
    let issuers: Vec<_> = own_keys.iter().map(|row| &row.public_key).collect();
    tx.reserve_serials(&listed_serials(&refused, &issuers))?;
    for digest in refused.sha1_fingerprints() {
        tx.insert_sha1_ban(digest)?;
    }
    let mut keys: Vec<Fingerprint> = refused.sha256_fingerprints().copied().collect();
    keys.extend(refused.explicit_keys().map(Fingerprint::of_blob));
    // Hosts take a ban as the revocation of an issuer, however a KRL spelled the key.
    keys.extend(
        issuers
            .iter()
            .filter(|key| revoked.check_key(key).is_some())
            .map(|key| key.fingerprint()),
    );
    let mut hosts = Vec::new();
    for row in candidates(tx, &refused, &keys, &issuers, order.at)? {
        let issuer = own_keys.iter().find(|key| key.id == row.record.issuer_id);
        let issuer = issuer.map(|key| &key.public_key);
        if is_listed_in(tx, revoked, &row, issuer)? {
            tx.mark_listed_outside(&row, Some(order))?;
            effect.revoked += 1;
            hosts.extend(Some(row).filter(|row| row.record.kind == CertificateKind::Host));
        } else if row.record.status == CertificateStatus::Active
            && is_listed_in(tx, &refused, &row, issuer)?
        {
            tx.mark_listed_outside(&row, None)?;
            effect.superseded += 1;
        }
    }
    for row in hosts {
        effect.revoked += revoke_renewals(tx, &row, order)?;
    }
    for key in keys {
        if !tx.is_banned(&key)? {
            ban_key(tx, &key, order)?;
            effect.banned_keys += 1;
        }
    }
    Ok(effect)
}

/// A host renews with nothing but its certificate, so what it got that way falls with that.
fn revoke_renewals(tx: &Transaction<'_>, row: &CertificateRow, order: &Order<'_>) -> Result<u64> {
    let mut chain = tx.renewal_chain(row, order.at)?.into_iter();
    let Some(renewal) = chain.find(|link| link.record.revoked_at.is_none()) else {
        return Ok(0);
    };
    match revoke_record(tx, &renewal, order) {
        Ok(revocation) => Ok(revocation.revoked.len() as u64),
        // An imported certificate that cannot be singled out must not stop the rest of the list.
        Err(Error::Refused(_)) => Ok(0),
        Err(failure) => Err(failure),
    }
}

/// The unrevoked records that `list` may cover. A short list of serials and keys, such as a merge
/// brings, is looked up entry by entry, since reading every record would hold other writers up.
fn candidates(
    tx: &Transaction<'_>,
    list: &Krl,
    keys: &[Fingerprint],
    issuers: &[&PublicKey],
    now: u64,
) -> Result<Vec<CertificateRow>> {
    let serials: SerialSet = (list.certificate_sections())
        .flat_map(|section| section.serials.ranges())
        .collect();
    let is_short = serials.len().saturating_add(keys.len() as u128) <= MAX_LOOK_UPS
        && list.sha1_fingerprints().len() == 0
        && list.certificate_sections().all(|it| it.key_ids.is_empty())
        && issuers.iter().all(|key| list.check_key(key).is_none());
    if !is_short {
        return tx.unrevoked(now);
    }
    let mut rows = Vec::new();
    for serial in serials.ranges().flatten() {
        rows.extend(tx.with_serial(serial, now)?);
    }
    for key in keys {
        rows.extend(tx.unrevoked_for_key(key, now)?);
    }
    rows.retain(|row| row.record.revoked_at.is_none());
    rows.sort_by_key(|row| row.id);
    rows.dedup_by_key(|row| row.id);
    Ok(rows)
}

/// Refuses a certificate that would be born revoked, for its key's SHA-1 or its key ID.
pub(crate) fn check_not_listed_outside(
    tx: &Transaction<'_>,
    key: &PublicKey,
    key_id: &str,
    issuer: &PublicKey,
) -> Result<()> {
    if tx.is_sha1_banned(&Sha1::digest(key.blob()))? {
        return Err(Refusal::KeyBanned(key.fingerprint()).into());
    }
    if tx.is_key_id_listed(key_id, issuer)? {
        return Err(ImportRefusal::KeyIdRevoked(key_id.to_owned()).into());
    }
    Ok(())
}

/// Without the certificate itself, its serial and key ID decide.
pub(crate) fn is_listed_in(
    tx: &Transaction<'_>,
    krl: &Krl,
    row: &CertificateRow,
    issuer: Option<&PublicKey>,
) -> Result<bool> {
    let record = &row.record;
    if record.fingerprint.is_some() {
        return Ok(krl
            .check_certificate(&tx.stored_certificate(row)?)
            .is_some());
    }
    Ok(issuer.is_some_and(|key| krl.check_key(key).is_some())
        || krl.certificate_sections().any(|section| {
            (section.issuer.is_none() || section.issuer.as_ref() == issuer)
                && (section.serials.contains(record.serial)
                    || section.key_ids.contains(record.key_id.as_bytes()))
        }))
}

/// The serials that are listed for one of `issuers`, or for any issuer.
pub(crate) fn listed_serials(krl: &Krl, issuers: &[&PublicKey]) -> SerialSet {
    krl.certificate_sections()
        .filter(|section| {
            section
                .issuer
                .as_ref()
                .is_none_or(|key| issuers.contains(&key))
        })
        .flat_map(|section| section.serials.ranges())
        .collect()
}
