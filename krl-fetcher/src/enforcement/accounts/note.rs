//! `accounts.json`: how the last pass went. It names people, so only root can read it.

use std::collections::HashSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sshca_host::{AccountsConfig, HostConfig};
use sshca_system::files::{self, FileError};

const MAX_BYTES: usize = 64 << 20;
/// More would flood the log, as when no user of a provider has a name that fits an account.
const MAX_LOGGED: usize = 20;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct AccountsNote {
    /// A copy, for a host that loses its `host.toml`.
    pub(crate) settings: AccountsConfig,
    pub(crate) active: usize,
    pub(crate) disabled: usize,
    /// Whether accounts are still waiting for their turn.
    pub(crate) is_partial: bool,
    /// What was skipped, and needs an administrator's decision.
    pub(crate) warnings: Vec<String>,
    /// What was tried and failed.
    pub(crate) faults: Vec<String>,
}

impl AccountsNote {
    pub(super) fn path(config: &HostConfig) -> PathBuf {
        config.state_dir.join("accounts.json")
    }

    pub(crate) fn load(config: &HostConfig) -> Option<Self> {
        let bytes = files::read_trusted(&Self::path(config), MAX_BYTES).ok()?;
        serde_json::from_slice(&bytes).ok()
    }

    /// For root. `None` on a host that makes no accounts.
    pub(crate) fn current(config: &HostConfig) -> Option<Self> {
        config.accounts()?;
        Some(Self::load(config).unwrap_or_else(|| Self {
            faults: vec!["the accounts have not been looked at; run `krl-fetcher fetch`".into()],
            ..Self::default()
        }))
    }

    /// The faults come first.
    pub(crate) fn problems(&self) -> impl Iterator<Item = &String> {
        self.faults.iter().chain(&self.warnings)
    }

    pub(super) fn save(&self, config: &HostConfig) -> Result<(), FileError> {
        let path = Self::path(config);
        let bytes = serde_json::to_vec(self).map_err(|error| FileError::io(&path, error))?;
        files::remove_stale_staged(&path);
        files::write_atomic(&path, &bytes, 0o600)
    }

    /// For the log: every fault, and the warnings that are new.
    pub(super) fn news_since(&self, earlier: &Self) -> impl Iterator<Item = String> {
        let known = HashSet::<_>::from_iter(&earlier.warnings);
        let new = self.warnings.iter().filter(|it| !known.contains(it));
        Self::first_few(self.faults.iter().chain(new)).into_iter()
    }

    pub(crate) fn first_few<'a>(problems: impl IntoIterator<Item = &'a String>) -> Vec<String> {
        let mut problems = problems.into_iter();
        let mut few = Vec::from_iter(problems.by_ref().take(MAX_LOGGED).cloned());
        let more = Some(problems.count()).filter(|more| *more > 0);
        few.extend(more.map(|more| {
            format!("{more} more problems with accounts; see `krl-fetcher accounts list`")
        }));
        few
    }
}
