//! Choosing the KRL entry that shuts a certificate out and hits no other.
//!
//! That is its serial, unless it was imported with serial 0 or shares a serial with an import.

use std::collections::BTreeSet;

use sshca_formats::{Krl, PublicKey};

use crate::{
    model::{Error, ImportRefusal, Refusal, Result},
    store::{CertificateRow, Transaction},
};

/// How each of some rows is to be listed. Making one writes nothing.
#[derive(Default)]
pub(super) struct Listing<'a> {
    by_serial: Vec<&'a CertificateRow>,
    otherwise: Vec<&'a CertificateRow>,
    key_ids: Krl,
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
        for row in &self.by_serial {
            tx.set_listed_by_serial(row.id, true)?;
            tx.add_unlisted_serial(&row.record, ends_logins)?;
        }
        for row in &self.otherwise {
            tx.set_listed_by_serial(row.id, false)?;
        }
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
    let ids: BTreeSet<u64> = rows.iter().map(|row| row.id).collect();
    let hits_others = |found: Vec<CertificateRow>| {
        found.iter().any(|other| {
            !ids.contains(&other.id)
                && other.record.revoked_at.is_none()
                && now < other.record.valid_until
        })
    };
    let mut listing = Listing::default();
    for row in rows {
        let record = &row.record;

        if record.serial != 0 && !hits_others(tx.sharing_serial(record, now)?) {
            listing.by_serial.push(row);
            continue;
        }
        listing.otherwise.push(row);
        let refusal = || {
            Error::from(Refusal::from(ImportRefusal::CannotSingleOut {
                serial: record.serial,
                label: record.label.clone(),
            }))
        };
        if tx.is_banned(&record.fingerprint.ok_or_else(refusal)?)? {
            continue;
        }
        let namesakes = tx.sharing_key_id(record, now)?;
        let certificate = tx.stored_certificate(row)?;
        if hits_others(namesakes) || !listing.key_ids.revoke_key_id(&certificate) {
            return Err(refusal());
        }
    }
    Ok(listing)
}
