//! Choosing the KRL entry that shuts a certificate out and hits no other.
//!
//! That is its serial, unless it was imported with serial 0 or shares a serial with an import.

use std::collections::BTreeSet;

use sshca_formats::{Krl, PublicKey};

use super::{Transaction, certificates::CertificateRow, values};
use crate::{Error, ImportRefusal, Refusal, error::Result};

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
}

impl Transaction<'_> {
    /// Refuses if one of `rows` cannot be listed without a certificate that is not among them.
    pub(super) fn plan_listing<'a>(
        &self,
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
            let twins = || {
                self.certificate_rows(
                    "WHERE serial = ?1 AND issuer_id = ?2",
                    values![record.serial, &record.issuer_id],
                    now,
                )
            };
            if record.serial != 0 && !hits_others(twins()?) {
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
            if self.is_banned(&record.fingerprint.ok_or_else(refusal)?)? {
                continue;
            }
            let namesakes = self.certificate_rows(
                "WHERE key_id = ?1 AND issuer_id = ?2",
                values![&record.key_id, &record.issuer_id],
                now,
            )?;
            let certificate = self.stored_certificate(row)?;
            if hits_others(namesakes) || !listing.key_ids.revoke_key_id(&certificate) {
                return Err(refusal());
            }
        }
        Ok(listing)
    }

    pub(super) fn list(&self, listing: &Listing<'_>, ends_logins: bool) -> Result<()> {
        for (rows, by_serial) in [(&listing.by_serial, true), (&listing.otherwise, false)] {
            for row in rows {
                self.execute_keeping_memo(
                    "UPDATE certificates SET listed_by_serial = ?2 WHERE id = ?1",
                    values![row.id, by_serial],
                )?;
                if by_serial {
                    self.add_unlisted_serial(&row.record, ends_logins)?;
                }
            }
        }
        let nothing = Krl::default();
        if listing.key_ids != nothing {
            self.keep_outside(
                &listing.key_ids,
                if ends_logins {
                    &listing.key_ids
                } else {
                    &nothing
                },
            )?;
        }
        Ok(())
    }
}
