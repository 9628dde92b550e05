//! The keys that sign certificates, from their making to their end.

pub(crate) mod advice;
pub(crate) mod changes;
pub(crate) mod standing;

use serde::{Deserialize, Serialize};
use sshca_formats::{
    Fingerprint, PublicKey,
    json::{optional_timestamp, timestamp},
};

use self::standing::{
    end_of_trust, find_issuer, is_trusted, roles_using_issuer, signing_issuer,
    version_given_to_hosts,
};
use super::{authority::Authority, clock::steady_time};
use crate::{
    model::{IssuerState, Result},
    store::{IssuerRow, Transaction},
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

impl Authority {
    /// The issuers that are not deleted, oldest first.
    pub fn issuers(&self) -> Result<Vec<IssuerSummary>> {
        self.ledger.read(|tx| issuer_summaries(tx, self.now()))
    }

    /// The issuer that an id, a name or `default` refers to. An id also finds a deleted one.
    pub fn issuer(&self, reference: &str) -> Result<IssuerSummary> {
        self.ledger
            .read(|tx| issuer_summary(tx, &find_issuer(tx, reference)?, self.now()))
    }

    /// The key that signs when no issuer is named.
    pub fn default_issuer_key(&self) -> Result<PublicKey> {
        self.ledger
            .read(|tx| Ok(signing_issuer(tx, None)?.public_key))
    }
}

impl IssuerSummary {
    /// What to call it in a command: its name, else its id.
    pub fn reference(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

pub(crate) fn issuer_summaries(tx: &Transaction<'_>, now: u64) -> Result<Vec<IssuerSummary>> {
    let rows = tx.issuer_rows()?;
    let present = rows.iter().filter(|row| row.deleted_at.is_none());
    present.map(|row| issuer_summary(tx, row, now)).collect()
}

fn issuer_summary(tx: &Transaction<'_>, row: &IssuerRow, now: u64) -> Result<IssuerSummary> {
    let now = steady_time(tx, now)?;
    Ok(IssuerSummary {
        id: row.key.id.clone(),
        name: row.name.clone(),
        public_key: row.key.public_key.clone(),
        fingerprint: row.key.public_key.fingerprint(),
        default: row.is_default(),
        state: row.state(),
        trusted: is_trusted(tx, row, now)?,
        trusted_until: end_of_trust(tx, row)?.filter(|end| now < *end),
        published: (version_given_to_hosts(tx)?).is_some_and(|version| row.is_in(version)),
        imported: row.imported,
        active_certificates: tx.count_active_of(&row.key, now)?,
        roles: roles_using_issuer(tx, &row.key)?,
        created_at: row.key.created_at,
        retired_at: row.retired_at,
        revoked_at: row.revoked_at,
        deleted_at: row.deleted_at,
    })
}
