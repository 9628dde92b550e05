//! Choosing the KRL entry that shuts a certificate out and hits no other.
//!
//! That is its serial, unless it was imported with serial 0 or shares a serial with an import.

use std::collections::{BTreeMap, BTreeSet, btree_map::Entry};

use sshca_formats::{Krl, PublicKey};

use crate::{
    model::{ImportRefusal, Result},
    store::{CertificateRow, Transaction},
};

/// How each of some rows is to be listed. Making one writes nothing.
#[derive(Default)]
pub(super) struct Listing<'a> {
    by_serial: Vec<u64>,
    otherwise: Vec<u64>,
    key_ids: Krl,
    /// Those that cannot be listed without a certificate that is not among the rows.
    entangled: Vec<&'a CertificateRow>,
}

impl Listing<'_> {
    /// Whether it would also hit a new certificate of `issuer` with this key ID.
    pub(super) fn has_key_id(&self, key_id: &str, issuer: &PublicKey) -> bool {
        self.key_ids.certificate_sections().any(|section| {
            section.issuer.as_ref() == Some(issuer) && section.key_ids.contains(key_id.as_bytes())
        })
    }

    pub(super) fn has_key_ids(&self) -> bool {
        self.key_ids != Krl::default()
    }

    pub(super) fn apply(&self, tx: &Transaction<'_>, ends_logins: bool) -> Result<()> {
        tx.list_serials_of(&self.by_serial, ends_logins)?;
        tx.set_listed_by_serial(&self.otherwise, false)?;
        if self.has_key_ids() {
            let nothing = Krl::default();
            let revoked = if ends_logins { &self.key_ids } else { &nothing };
            tx.keep_outside(&self.key_ids, revoked)?;
        }
        Ok(())
    }
}

/// Refuses if one of `rows` cannot be listed without a certificate that is not among them.
pub(super) fn plan_listing<'a>(
    tx: &Transaction<'_>,
    rows: &'a [CertificateRow],
    now: u64,
) -> Result<Listing<'a>> {
    let listing = sort_out(tx, rows, now)?;
    match listing.entangled.first() {
        None => Ok(listing),
        Some(CertificateRow { record, .. }) => Err(ImportRefusal::CannotSingleOut {
            serial: record.serial,
            label: record.label.clone(),
        }
        .into()),
    }
}

/// The ids of those of `rows` for which [`plan_listing`] would refuse.
pub(super) fn entangled(
    tx: &Transaction<'_>,
    rows: &[CertificateRow],
    now: u64,
) -> Result<BTreeSet<u64>> {
    let listing = sort_out(tx, rows, now)?;
    Ok(listing.entangled.iter().map(|row| row.id).collect())
}

fn sort_out<'a>(tx: &Transaction<'_>, rows: &'a [CertificateRow], now: u64) -> Result<Listing<'a>> {
    let ids: BTreeSet<u64> = rows.iter().map(|row| row.id).collect();
    let serials = rows.iter().map(|row| row.record.serial);
    let serials: Vec<_> = serials.filter(|serial| *serial != 0).collect();
    let mut others = tx.holders_of_serials(&serials, now)?;
    others.retain(|holder| !ids.contains(&holder.id));
    let shared: BTreeSet<_> = others.iter().map(|it| (it.serial, &it.issuer_id)).collect();
    let is_bystander = |other: &CertificateRow| {
        !ids.contains(&other.id)
            && other.record.revoked_at.is_none()
            && now < other.record.valid_until
    };
    // Thousands of imports may have one key ID, and finding its holders reads the whole table.
    let mut is_key_id_shared = BTreeMap::new();
    let mut listing = Listing::default();
    for row in rows {
        let record = &row.record;
        if record.serial != 0 && !shared.contains(&(record.serial, &record.issuer_id)) {
            listing.by_serial.push(row.id);
            continue;
        }
        listing.otherwise.push(row.id);
        let Some(key) = &record.fingerprint else {
            listing.entangled.push(row);
            continue;
        };
        if tx.is_banned(key)? {
            continue;
        }
        let is_shared = match is_key_id_shared.entry((&record.key_id, &record.issuer_id)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                *new.insert(tx.sharing_key_id(record, now)?.iter().any(is_bystander))
            }
        };
        if is_shared || !listing.key_ids.revoke_key_id(&tx.stored_certificate(row)?) {
            listing.entangled.push(row);
        }
    }
    Ok(listing)
}
