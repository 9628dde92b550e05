//! The state of a CA at a glance.

use serde::{Deserialize, Serialize};
use sshca_formats::{
    Fingerprint, PublicKey,
    json::{decimal, timestamp},
};

use crate::{
    ca::{
        authority::Authority,
        issuers::{
            IssuerSummary,
            advice::{Rotation, rotation},
            issuer_summaries,
        },
        rotation::root_fingerprints,
        token_keys::{TokenKeySummary, token_keys},
    },
    fleet::{
        policy::status::{PolicySummary, summary},
        webhooks,
    },
    model::{CertificateCounts, Published, Result, Rollback, ScimSummary},
    people::scim,
    store::Purpose,
};

/// The state of a CA.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// The root key's fingerprint, which hosts are enrolled with.
    pub pin: Fingerprint,
    /// The key that signs bundles.
    pub root_key: PublicKey,
    /// The root keys that have handed over, oldest first. Hosts with these pins still follow.
    pub earlier_pins: Vec<Fingerprint>,
    /// The keys that hosts trust to sign tokens.
    pub token_keys: Vec<TokenKeySummary>,
    /// The issuers that are not deleted, oldest first.
    pub issuers: Vec<IssuerSummary>,
    /// Where their rotation stands.
    pub rotation: Rotation,
    /// How many certificates have each status.
    pub certificates: CertificateCounts,
    /// How many keys are banned.
    pub banned_keys: u64,
    /// The users who are locked.
    pub locked_users: Vec<String>,
    /// Those whose certificates still work, since release 0.1.0 locked another spelling of the name.
    #[serde(default)]
    pub missed_by_lock: Vec<String>,
    /// The version of the current bundle.
    #[serde(with = "decimal")]
    pub bundle_version: u64,
    /// When that was signed.
    #[serde(with = "timestamp")]
    pub bundle_generated_at: u64,
    /// Whether it lacks a change, if only a superseded serial.
    pub bundle_is_behind: bool,
    /// The last `publish`, if there was one.
    pub published: Option<Published>,
    /// The newest bundle version that a portal has offered to hosts, if one has.
    #[serde(default)]
    pub served_version: Option<String>,
    /// After a restore: the time of the backup, while the CA publishes nothing for want of a merge.
    #[serde(with = "sshca_formats::json::optional_timestamp")]
    pub awaits_merge_since: Option<u64>,
    /// The ledger's format. It is 0 in the answer of a portal that is too old to say.
    #[serde(default)]
    pub ledger_format: u64,
    /// If the ledger went back in time: the report, until an administrator confirms it.
    #[serde(default)]
    pub rollback: Option<Rollback>,
    /// The access policy, and how many hosts enforce it.
    #[serde(default)]
    pub policy: PolicySummary,
    /// SCIM, once there is a token for it.
    #[serde(default)]
    pub scim: Option<ScimSummary>,
    /// A sentence for each of the portal's webhooks that is failing, or has lately lost a message.
    #[serde(default)]
    pub webhook_problems: Vec<String>,
}

impl Authority {
    /// The state of the CA.
    pub fn status(&self) -> Result<Status> {
        self.ledger.read(|tx| {
            let root_key = tx.current_key(Purpose::Root)?.public_key;
            let mut earlier_pins = root_fingerprints(tx)?;
            earlier_pins.pop();
            Ok(Status {
                pin: root_key.fingerprint(),
                root_key,
                earlier_pins,
                token_keys: token_keys(tx, self.now())?,
                issuers: issuer_summaries(tx, self.now())?,
                rotation: rotation(tx, self.now())?,
                certificates: tx.count_by_status(self.now())?,
                banned_keys: tx.banned_keys()?.len() as u64,
                locked_users: tx.locked_users()?,
                missed_by_lock: tx.users_missed_by_lock(self.now())?,
                bundle_version: tx.version()?,
                bundle_generated_at: tx.generated_at()?,
                bundle_is_behind: tx.is_bundle_outdated()?,
                published: tx.published()?,
                served_version: tx.served_version()?.map(|version| version.to_string()),
                awaits_merge_since: tx.awaited_merge()?,
                ledger_format: tx.format()?,
                rollback: tx.rollback_report()?,
                policy: summary(tx, self.now())?,
                scim: scim::report::summary(tx, self.now())?,
                webhook_problems: webhooks::problems(tx, self.now())?,
            })
        })
    }
}
