//! For a server that hands the bundle to hosts itself.

use crate::{
    ca::{
        authority::Authority,
        clock,
        issuers::standing::{has_unlisted_trust, lists_all_but_retired_issuers},
    },
    model::Result,
    store::Transaction,
};

/// Where the signed bundle stands. It is cheap enough to ask for many times a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BundleState {
    /// The current version.
    pub version: u64,
    /// When that was signed.
    pub generated_at: u64,
    /// Whether it lacks anything, if only a superseded serial.
    pub is_behind: bool,
    /// Grows with each change that it lacks and that must not wait, such as a revocation.
    pub pressing_changes: u64,
    /// How many of those are changes that only the policy document may lack.
    pub policy_changes: u64,
    /// The newest version that a portal has offered to hosts.
    pub served_version: Option<u64>,
    /// After a restore: the time of the backup, while hosts must be offered nothing.
    pub awaits_merge_since: Option<u64>,
    /// `is_behind` and `pressing_changes` but for retired issuers, if those make a difference.
    pub(super) without_the_clock: Option<(bool, u64)>,
}

/// The files for hosts, all of one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HostFiles {
    /// Where the bundle stood.
    pub state: BundleState,
    /// The signed bundle.
    pub bundle: Vec<u8>,
    /// For `TrustedUserCAKeys`.
    pub trusted_keys: Vec<u8>,
    /// For `RevokedKeys`.
    pub krl: Vec<u8>,
}

impl BundleState {
    /// The same, as if the bundle were right about whether each retired issuer's trust has ended.
    pub fn apart_from_the_clock(mut self) -> Self {
        if let Some(rest) = self.without_the_clock.take() {
            (self.is_behind, self.pressing_changes) = rest;
        }
        self
    }
}

impl Authority {
    /// Where the signed bundle stands.
    pub fn bundle_state(&self) -> Result<BundleState> {
        self.ledger.read(|tx| state(tx, self.now()))
    }

    /// The files as of the last [`Authority::sync`].
    pub fn host_files(&self) -> Result<HostFiles> {
        self.ledger.read(|tx| {
            let derived = tx.derived()?;
            Ok(HostFiles {
                state: state(tx, self.now())?,
                bundle: derived.bundle,
                trusted_keys: derived.trusted_keys,
                krl: derived.krl,
            })
        })
    }

    /// Records that hosts can fetch `version`, which counts as publishing it.
    pub fn note_served(&self, version: u64) -> Result<()> {
        self.write(|tx| {
            tx.set_served_version(version)?;
            tx.note_token_key_published(version, self.now())
        })
    }

    /// Signs the bundle again, so that it has today's date, unless `version` is no longer current.
    /// It refuses while the clock has jumped.
    pub fn renew_bundle(&self, version: u64) -> Result<()> {
        self.write(|tx| match tx.version()? == version {
            true => {
                clock::check_no_jump(tx.trusted_time()?, self.now())?;
                self.next_version(tx, tx.lists()?)
            }
            false => Ok(()),
        })?;
        self.sync()
    }
}

pub(crate) fn state(tx: &Transaction<'_>, now: u64) -> Result<BundleState> {
    let other_issuers = has_unlisted_trust(tx, now)?;
    let policy_changes = tx.pending_policy_changes()?;
    let is_outdated = tx.is_bundle_outdated()? || policy_changes > 0;
    let pressing_changes = tx.pressing_changes()?.saturating_add(policy_changes);
    let is_by_the_clock = other_issuers && lists_all_but_retired_issuers(tx, now)?;
    Ok(BundleState {
        version: tx.version()?,
        generated_at: tx.generated_at()?,
        is_behind: other_issuers || is_outdated,
        pressing_changes: pressing_changes.saturating_add(other_issuers.into()),
        policy_changes,
        served_version: tx.served_version()?,
        awaits_merge_since: tx.awaited_merge()?,
        without_the_clock: is_by_the_clock.then_some((is_outdated, pressing_changes)),
    })
}
