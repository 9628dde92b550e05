//! Storing the revocations that were imported from another KRL or bundle.

use sshca_formats::{Krl, PublicKey};

use super::{certificates::CertificateRow, derived::Lists, revocations::Order};
use crate::{
    model::{CertificateStatus, Error, Result},
    store::{engine::Transaction, value::values},
};

impl Transaction<'_> {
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
                self.put_outside_row(name, &merged.to_bytes())?;
                self.mark_bundle_outdated()?;
            }
        }
        Ok(is_new)
    }

    pub(super) fn put_outside_row(&self, name: &str, contents: &[u8]) -> Result<()> {
        let sql = "INSERT INTO outside_revocations (name, contents) VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET contents = excluded.contents";
        self.execute(sql, values![name, contents]).map(drop)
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

    pub(crate) fn insert_sha1_ban(&self, digest: &[u8]) -> Result<()> {
        let sql =
            "INSERT INTO banned_sha1_keys (digest) VALUES (?1) ON CONFLICT (digest) DO NOTHING";
        self.execute(sql, values![hex::encode(digest)]).map(drop)
    }

    pub(crate) fn is_sha1_banned(&self, digest: &[u8]) -> Result<bool> {
        let sql = "SELECT 1 FROM banned_sha1_keys WHERE digest = ?1";
        self.exists(sql, values![hex::encode(digest)])
    }

    /// Whether it is listed for this issuer, or for any.
    pub(crate) fn is_key_id_listed(&self, key_id: &str, issuer: &PublicKey) -> Result<bool> {
        let sql = "SELECT 1 FROM listed_key_ids WHERE key_id = ?1 AND issuer IN ('', ?2)";
        self.exists(sql, values![hex::encode(key_id), &issuer.fingerprint()])
    }
}
