//! The access policy: applying it, asking it questions, and handing it to hosts.

pub(crate) mod apply;
pub(crate) mod draft;
pub(crate) mod questions;
pub(crate) mod status;

mod delivery;
mod labels;
mod uids;
mod usage;

use std::{collections::HashSet, time::Duration};

use serde::{Deserialize, Serialize};
use similar::TextDiff;
use sshca_policy::Policy;

use crate::{
    ca::authority::Authority,
    model::{PolicyRefusal, PolicyVersion, Result},
    store::{PolicyState, Transaction},
};

/// After this the difference is still right, but longer than it need be.
const DIFF_PATIENCE: Duration = Duration::from_secs(1);

/// The CA's access policy. Its changes reach hosts with [`Authority::sync`].
///
/// As everywhere, changes check their actor and reads do not.
pub struct Policies<'a>(&'a Authority);

/// A version of the policy, with its file.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StoredPolicy {
    /// Which one it is.
    #[serde(flatten)]
    pub about: PolicyVersion,
    /// The file, with its comments.
    pub text: String,
}

/// A version of the policy, with what it changed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyChange {
    /// Which one it is.
    #[serde(flatten)]
    pub about: PolicyVersion,
    /// The lines that differ from the version before, as a unified diff.
    pub diff: String,
}

impl<'a> Policies<'a> {
    /// For this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// The version with this number, or else the newest.
    pub fn stored(&self, version: Option<u64>) -> Result<StoredPolicy> {
        self.0.ledger.read(|tx| stored(tx, version))
    }

    /// How the version with this number, or else the newest, differs from the one before.
    pub fn change(&self, version: Option<u64>) -> Result<PolicyChange> {
        let (StoredPolicy { about, text }, before) = self.0.ledger.read(|tx| {
            let new = stored(tx, version)?;
            let before = tx.policy_file_up_to(new.about.version.saturating_sub(1))?;
            Ok((new, before))
        })?;
        let name = |about: &PolicyVersion| format!("version {}", about.version);
        let (old_name, old) = before
            .map_or(("no policy".to_owned(), String::new()), |(it, old)| {
                (name(&it), old)
            });
        let lines = TextDiff::configure()
            .timeout(DIFF_PATIENCE)
            .diff_lines(&old, &text);
        let diff = lines
            .unified_diff()
            .header(&old_name, &name(&about))
            .to_string();
        Ok(PolicyChange { about, diff })
    }

    /// At most `limit` versions, newest first, after skipping `offset`.
    pub fn history(&self, limit: u64, offset: u64) -> Result<Vec<PolicyVersion>> {
        self.0.ledger.read(|tx| tx.policy_versions(limit, offset))
    }
}

fn stored(tx: &Transaction<'_>, version: Option<u64>) -> Result<StoredPolicy> {
    match (tx.policy_file_up_to(version.unwrap_or(u64::MAX))?, version) {
        (Some((about, text)), _) if version.is_none_or(|it| it == about.version) => {
            Ok(StoredPolicy { about, text })
        }
        (_, Some(version)) => Err(PolicyRefusal::UnknownVersion(version).into()),
        (_, None) => Err(PolicyRefusal::NoPolicy.into()),
    }
}

/// An answer from a ledger that went back in time could be wrong, so there is none.
pub(super) fn in_force(tx: &Transaction<'_>) -> Result<(PolicyState, Policy)> {
    let state = tx.policy_state()?.ok_or(PolicyRefusal::NoPolicy)?;
    let latest = tx.latest_policy()?.filter(|_| !state.suspended);
    let (_, policy) = latest.ok_or(PolicyRefusal::Suspended)?;
    Ok((state, policy))
}

/// Tells locked users, whom no rule gives anything.
fn lock_test(tx: &Transaction<'_>) -> Result<impl Fn(&str) -> bool + use<>> {
    let locked = tx.locked_users()?.into_iter();
    let locked: HashSet<_> = locked.map(|it| it.to_ascii_lowercase()).collect();
    Ok(move |user: &str| !locked.is_empty() && locked.contains(&user.to_ascii_lowercase()))
}
