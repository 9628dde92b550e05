//! Used proofs, chains of renewals, and what each use of a join token has had.

use sshca_formats::{Fingerprint, HostName};

use super::certificates::CertificateRow;
use crate::{
    model::{CertificateRecord, Result},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

/// One name that a machine got an enrolment or a certificate for.
pub(crate) struct JoinClaim {
    pub(crate) machine: u64,
    pub(crate) name: HostName,
    pub(crate) purpose: String,
    pub(crate) key: Option<Fingerprint>,
    pub(crate) open_until: u64,
}

impl Transaction<'_> {
    pub(crate) fn is_proof_spent(&self, id: &str) -> Result<bool> {
        self.exists("SELECT 1 FROM spent_proofs WHERE id = ?1", values![id])
    }

    pub(crate) fn spend_proof(&self, id: &str, keep_until: u64, now: u64) -> Result<()> {
        self.prune("spent_proofs", "keep_until", now)?;
        let sql = "INSERT INTO spent_proofs (id, keep_until) VALUES (?1, ?2)";
        self.execute(sql, values![id, ordered(keep_until)])
            .map(drop)
    }

    pub(crate) fn record_renewal(
        &self,
        new: &CertificateRecord,
        old: &CertificateRow,
    ) -> Result<()> {
        self.execute(
            "UPDATE certificates SET chain_start = ?3 WHERE serial = ?1 AND issuer_id = ?2",
            values![new.serial, &new.issuer_id, self.chain_start(old)?],
        )
        .map(drop)
    }

    /// The certificate that was requested, and all that were renewed from it at any remove.
    pub(crate) fn renewal_chain(
        &self,
        link: &CertificateRow,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        self.certificate_rows(
            "WHERE id = ?1 OR chain_start = ?1 ORDER BY id DESC",
            values![self.chain_start(link)?],
            now,
        )
    }

    /// The keys of the active host certificates that list `name`.
    pub(crate) fn keys_certified_as(&self, name: &HostName, now: u64) -> Result<Vec<Fingerprint>> {
        let pattern = format!("%\"{}\"%", name.as_str().replace('_', "!_"));
        self.column(
            "SELECT fingerprint FROM certificates WHERE state = 'issued' AND valid_until > ?1 AND kind = 'host'
             AND fingerprint IS NOT NULL AND LOWER(principals) LIKE ?2 ESCAPE '!'",
            values![ordered(now), pattern],
        )
    }

    /// All claims of the latest machine that has `name`, while its use is open.
    pub(crate) fn join_claims_beside(
        &self,
        token_id: &str,
        name: &HostName,
        now: u64,
    ) -> Result<Vec<JoinClaim>> {
        let sql = "SELECT machine, name, purpose, fingerprint, open_until FROM join_claims
             WHERE token_id = ?1 AND machine = (SELECT MIN(machine) FROM join_claims WHERE token_id = ?1 AND name = ?2 AND open_until > ?3)";
        self.rows(sql, values![token_id, name, ordered(now)], |row| {
            Ok(JoinClaim {
                machine: row.next()?,
                name: row.next()?,
                purpose: row.next()?,
                key: row.next()?,
                open_until: row.next()?,
            })
        })
    }

    pub(crate) fn insert_join_claim(
        &self,
        token_id: &str,
        claim: &JoinClaim,
        now: u64,
    ) -> Result<()> {
        let prune = "DELETE FROM join_claims WHERE open_until <= ?1";
        self.execute(prune, values![ordered(now)])?;
        self.execute(
            "INSERT INTO join_claims (token_id, machine, name, purpose, fingerprint, open_until)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO NOTHING",
            values![
                token_id,
                claim.machine,
                &claim.name,
                &claim.purpose,
                claim.key.as_ref(),
                ordered(claim.open_until)
            ],
        )
        .map(drop)
    }

    fn chain_start(&self, link: &CertificateRow) -> Result<u64> {
        let sql = "SELECT COALESCE(chain_start, id) FROM certificates WHERE id = ?1";
        self.value(sql, values![link.id])
    }
}
