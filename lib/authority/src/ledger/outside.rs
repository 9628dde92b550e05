//! Revocations that the records alone would not give back. Every version includes them.

use sha1::{Digest, Sha1};
use sshca_formats::{Fingerprint, Krl, PublicKey, SerialSet};

use super::{
    Transaction, certificates::CertificateRow, derived::Lists, keys::Purpose, revocations::Order,
    values,
};
use crate::{CertificateStatus, Error, ImportRefusal, Refusal, error::Result};

/// What adding outside revocations changed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OutsideEffect {
    /// Whether the lists held anything that earlier outside revocations did not.
    pub(crate) is_new: bool,
    pub(crate) revoked: u64,
    pub(crate) superseded: u64,
    pub(crate) banned_keys: u64,
}

impl Transaction<'_> {
    /// Keeps both lists for good: `refused` stops new logins, and `revoked` ends open ones too.
    /// Matching records follow, listed keys are banned, and listed serials are never handed out.
    pub(crate) fn add_outside_revocations(
        &self,
        refused: &Krl,
        revoked: &Krl,
        order: &Order<'_>,
    ) -> Result<OutsideEffect> {
        let mut refused = refused.clone();
        refused.merge(revoked);
        let mut effect = OutsideEffect {
            is_new: self.keep_outside(&refused, revoked)?,
            ..OutsideEffect::default()
        };
        let own_keys = self.keys_for(Purpose::Issuer)?;
        let issuers: Vec<_> = own_keys.iter().map(|row| &row.public_key).collect();
        self.reserve_serials(&listed_serials(&refused, &issuers))?;
        for digest in refused.sha1_fingerprints() {
            self.execute(
                "INSERT INTO banned_sha1_keys (digest) VALUES (?1) ON CONFLICT (digest) DO NOTHING",
                values![hex::encode(digest)],
            )?;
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
        for row in self.certificate_rows("WHERE revoked_at IS NULL", &[], order.at)? {
            let issuer = own_keys.iter().find(|key| key.id == row.record.issuer_id);
            let issuer = issuer.map(|key| &key.public_key);
            if self.is_listed_in(revoked, &row, issuer)? {
                self.mark_listed_outside(&row, Some(order))?;
                effect.revoked += 1;
            } else if row.record.status == CertificateStatus::Active
                && self.is_listed_in(&refused, &row, issuer)?
            {
                self.mark_listed_outside(&row, None)?;
                effect.superseded += 1;
            }
        }
        for key in keys {
            if !self.is_banned(&key)? {
                self.ban_key(&key, order)?;
                effect.banned_keys += 1;
            }
        }
        Ok(effect)
    }

    pub(crate) fn outside_revocations(&self) -> Result<Lists> {
        let list = |name: &str| {
            let found: Vec<Vec<u8>> = self.column(
                "SELECT contents FROM outside_revocations WHERE name = ?1",
                values![name],
            )?;
            found.first().map_or_else(
                || Ok(Krl::default()),
                |bytes| Krl::parse(bytes).map_err(Error::damaged),
            )
        };
        Ok(Lists {
            refused: list("refused")?,
            revoked: list("revoked")?,
        })
    }

    /// Stores the lists and touches no record. It says whether anything was new.
    pub(crate) fn keep_outside(&self, refused: &Krl, revoked: &Krl) -> Result<bool> {
        let known = self.outside_revocations()?;
        for section in refused.certificate_sections() {
            let issuer = section
                .issuer
                .as_ref()
                .map(|key| key.fingerprint().to_string())
                .unwrap_or_default();
            for key_id in &section.key_ids {
                self.execute("INSERT INTO listed_key_ids (key_id, issuer) VALUES (?1, ?2) ON CONFLICT (key_id, issuer) DO NOTHING", values![hex::encode(key_id), &issuer])?;
            }
        }
        let mut is_new = false;
        for (name, known, added) in [
            ("refused", known.refused, refused),
            ("revoked", known.revoked, revoked),
        ] {
            let mut merged = known.clone();
            merged.merge(added);
            if merged != known {
                is_new = true;
                self.execute(
                    "INSERT INTO outside_revocations (name, contents) VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET contents = excluded.contents",
                    values![name, merged.to_bytes().as_slice()],
                )?;
                self.mark_unlisted()?;
            }
        }
        Ok(is_new)
    }

    /// Refuses a certificate that would be born revoked, for its key's SHA-1 or its key ID.
    pub(crate) fn check_not_listed_outside(
        &self,
        key: &PublicKey,
        key_id: &str,
        issuer: &PublicKey,
    ) -> Result<()> {
        let sql = "SELECT EXISTS (SELECT 1 FROM banned_sha1_keys) OR EXISTS (SELECT 1 FROM listed_key_ids)";
        if !self.remembered(|memo| &mut memo.lists_keys_outside, || self.value(sql, &[]))? {
            return Ok(());
        }
        let digest = hex::encode(Sha1::digest(key.blob()));
        if self.exists(
            "SELECT 1 FROM banned_sha1_keys WHERE digest = ?1",
            values![digest],
        )? {
            return Err(Refusal::KeyBanned(key.fingerprint()).into());
        }
        if self.exists(
            "SELECT 1 FROM listed_key_ids WHERE key_id = ?1 AND issuer IN ('', ?2)",
            values![hex::encode(key_id), &issuer.fingerprint()],
        )? {
            return Err(ImportRefusal::KeyIdRevoked(key_id.to_owned()).into());
        }
        Ok(())
    }

    /// Records that an outside list revokes the certificate or, without an order, only refuses it.
    pub(crate) fn mark_listed_outside(
        &self,
        row: &CertificateRow,
        order: Option<&Order<'_>>,
    ) -> Result<()> {
        let state = match (order, row.record.status) {
            (None, _) | (_, CertificateStatus::Superseded) => "superseded",
            _ => "revoked",
        };
        self.execute(
            "UPDATE certificates SET state = ?2, revoked_at = ?3, revoked_by = ?4, revoke_reason = ?5, listed_by_serial = 0 WHERE id = ?1",
            values![row.id, state, order.map(|order| order.at), order.map(|order| order.by), order.and_then(|order| order.reason)],
        )?;
        Ok(())
    }

    /// Without the certificate itself, its serial and key ID decide.
    pub(crate) fn is_listed_in(
        &self,
        krl: &Krl,
        row: &CertificateRow,
        issuer: Option<&PublicKey>,
    ) -> Result<bool> {
        let record = &row.record;
        if record.fingerprint.is_some() {
            return Ok(krl
                .check_certificate(&self.stored_certificate(row)?)
                .is_some());
        }
        Ok(issuer.is_some_and(|key| krl.check_key(key).is_some())
            || krl.certificate_sections().any(|section| {
                (section.issuer.is_none() || section.issuer.as_ref() == issuer)
                    && (section.serials.contains(record.serial)
                        || section.key_ids.contains(record.key_id.as_bytes()))
            }))
    }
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
