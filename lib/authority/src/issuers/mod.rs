//! The keys that sign certificates, from their making to their end.

mod advice;
mod changes;
mod name;
mod refusal;
mod standing;

pub use advice::{Rotation, RotationStage};
pub use changes::{IssuerDependents, IssuerRemoval};
pub use name::IssuerName;
pub use refusal::IssuerRefusal;
use serde::{Deserialize, Serialize};
use sshca_formats::{
    Fingerprint, PublicKey,
    json::{optional_timestamp, timestamp},
};

use crate::{
    Authority,
    error::Result,
    ledger::{Transaction, issuers::IssuerRow},
};

/// A key that signs certificates, or once did.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IssuerSummary {
    /// Its UUID.
    pub id: String,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// The key.
    pub public_key: PublicKey,
    /// The key's fingerprint.
    pub fingerprint: Fingerprint,
    /// Whether it signs when no other is named.
    pub default: bool,
    /// Where it is in its life.
    pub state: IssuerState,
    /// Whether it belongs in `ca.pub` and the bundle at present.
    pub trusted: bool,
    /// When the trust of a retired issuer will end, if that is known.
    #[serde(with = "optional_timestamp")]
    pub trusted_until: Option<u64>,
    /// Whether the last published bundle is known to trust it.
    pub published: bool,
    /// Whether the key came from outside, and so may have signed certificates that have no record.
    pub imported: bool,
    /// How many of its records are active.
    pub active_certificates: u64,
    /// The roles that name it.
    pub roles: Vec<String>,
    /// When it was added.
    #[serde(with = "timestamp")]
    pub created_at: u64,
    /// When it was retired.
    #[serde(with = "optional_timestamp")]
    pub retired_at: Option<u64>,
    /// When it was revoked.
    #[serde(with = "optional_timestamp")]
    pub revoked_at: Option<u64>,
    /// When it was deleted.
    #[serde(with = "optional_timestamp")]
    pub deleted_at: Option<u64>,
}

/// Where an issuer is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum IssuerState {
    /// It is trusted and may sign.
    Active,
    /// It signs no more, and is trusted while its certificates last.
    Retired,
    /// Its key is banned for ever.
    Revoked,
    /// Only its public key is left, for the records and revocations that name it.
    Deleted,
}

impl Authority {
    /// The issuers that are not deleted, oldest first.
    pub fn issuers(&self) -> Result<Vec<IssuerSummary>> {
        self.ledger.read(|tx| tx.issuer_summaries(self.now()))
    }

    /// The issuer that an id, a name or `default` refers to. An id also finds a deleted one.
    pub fn issuer(&self, reference: &str) -> Result<IssuerSummary> {
        self.ledger
            .read(|tx| tx.issuer_summary(&tx.find_issuer(reference)?, self.now()))
    }
}

impl IssuerSummary {
    /// What to call it in a command: its name, else its id.
    pub fn reference(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

impl IssuerState {
    /// The state as one lower-case word.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Retired => "retired",
            Self::Revoked => "revoked",
            Self::Deleted => "deleted",
        }
    }
}

impl Transaction<'_> {
    pub(crate) fn issuer_summaries(&self, now: u64) -> Result<Vec<IssuerSummary>> {
        let rows = self.issuer_rows()?;
        let present = rows.iter().filter(|row| row.deleted_at.is_none());
        present.map(|row| self.issuer_summary(row, now)).collect()
    }

    fn issuer_summary(&self, row: &IssuerRow, now: u64) -> Result<IssuerSummary> {
        let now = self.steady_time(now)?;
        Ok(IssuerSummary {
            id: row.key.id.clone(),
            name: row.name.clone(),
            public_key: row.key.public_key.clone(),
            fingerprint: row.key.public_key.fingerprint(),
            default: row.is_default(),
            state: row.state(),
            trusted: self.is_trusted(row, now)?,
            trusted_until: self.end_of_trust(row)?.filter(|end| now < *end),
            published: (self.version_given_to_hosts()?).is_some_and(|version| row.is_in(version)),
            imported: row.imported,
            active_certificates: self.count_active_of(&row.key, now)?,
            roles: self.roles_using_issuer(&row.key)?,
            created_at: row.key.created_at,
            retired_at: row.retired_at,
            revoked_at: row.revoked_at,
            deleted_at: row.deleted_at,
        })
    }
}
