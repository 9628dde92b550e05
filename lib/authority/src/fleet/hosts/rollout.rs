//! Which bundle each host says that it has installed.

use serde::{Deserialize, Serialize};
use sshca_formats::{
    HostName,
    json::{decimal, optional_decimal, optional_timestamp},
};

use crate::{
    ca::{authority::Authority, issuers::standing::find_issuer},
    model::{HostReport, Result},
    store::Transaction,
};

/// How far a bundle has spread among the enrolled hosts.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rollout {
    /// The bundle's version.
    #[serde(with = "decimal")]
    pub version: u64,
    /// How many hosts are enrolled.
    pub hosts: u64,
    /// How many have reported this version, or a later one that the CA has reached.
    pub in_force: u64,
    /// The first of the others, by name.
    pub missing: Vec<MissingHost>,
}

/// A host that is not known to have a bundle.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MissingHost {
    /// The name that it was approved under.
    pub name: HostName,
    /// What it last reported.
    #[serde(with = "optional_decimal")]
    pub bundle_version: Option<u64>,
    /// As [`Host::last_contact`].
    #[serde(with = "optional_timestamp")]
    pub last_contact: Option<u64>,
}

impl Authority {
    /// Stores reports in one write. Those of hosts that have been removed are dropped.
    pub fn record_host_reports(&self, reports: &[HostReport]) -> Result<()> {
        self.write(|tx| reports.iter().try_for_each(|one| tx.set_host_report(one)))
    }

    /// The spread of `version`, else of the current bundle, with at most `names` missing hosts.
    pub fn rollout(&self, version: Option<u64>, names: u64) -> Result<Rollout> {
        self.ledger
            .read(|tx| rollout(tx, version.unwrap_or(tx.version()?), names))
    }

    /// The spread of the first bundle that trusts an issuer.
    pub fn issuer_rollout(&self, reference: &str, names: u64) -> Result<Rollout> {
        self.ledger.read(|tx| {
            let issuer = find_issuer(tx, reference)?;
            let version = match issuer.listed {
                true => issuer.listing_version,
                false => tx.version()?.saturating_add(1),
            };
            rollout(tx, version, names)
        })
    }
}

/// A version beyond the CA's own is from before a restore, and says nothing of today's changes.
fn rollout(tx: &Transaction<'_>, version: u64, names: u64) -> Result<Rollout> {
    let current = tx.version()?;
    let missing = tx.hosts_outside(version, current, names)?.into_iter();
    let missing = missing.map(|host| MissingHost {
        name: host.name,
        bundle_version: host.bundle_version,
        last_contact: host.last_contact,
    });
    Ok(Rollout {
        version,
        hosts: tx.count_hosts()?,
        in_force: tx.count_hosts_within(version, current)?,
        missing: missing.collect(),
    })
}
