//! The access policy's versions, and what hosts say of it.

use serde::{Deserialize, Serialize};
use sshca_formats::json::{decimal, optional_decimal, timestamp};
use sshca_policy::Item;

use super::accounts::HostAccounts;

/// One policy that was applied.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyVersion {
    /// From 1.
    #[serde(with = "decimal")]
    pub version: u64,
    /// The administrator.
    pub applied_by: String,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub applied_at: u64,
    /// Why.
    pub reason: Option<String>,
    /// The parts that differ from the version before.
    pub changed: Vec<Item>,
}

/// What a host does with the policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PolicyMode {
    /// It logs what would be refused.
    Observe,
    /// It refuses.
    Enforce,
}

/// A host's own word on the policy that it has in force.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HostPolicy {
    /// What it does with it.
    pub mode: PolicyMode,
    /// `None` while it has none.
    #[serde(default, with = "optional_decimal")]
    pub version: Option<u64>,
    /// The document's revision, which also grows when a group or a label changes.
    #[serde(default, with = "optional_decimal")]
    pub revision: Option<u64>,
    /// What keeps it from being current.
    pub problem: Option<String>,
    /// `None` on a host that makes no accounts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accounts: Option<HostAccounts>,
}

/// How many registered hosts do what with the policy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyHosts {
    /// They refuse what it does not allow.
    pub enforcing: u64,
    /// They only log.
    pub observing: u64,
    /// They take no notice of it.
    pub without: u64,
    /// Those of the first two kinds that lack the newest revision, or report a problem.
    pub behind: u64,
    /// Those that make accounts, and report a problem with one.
    #[serde(default)]
    pub with_account_problems: u64,
}

impl PolicyMode {
    /// As `setup --policy` takes it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Observe => "observe",
            Self::Enforce => "enforce",
        }
    }
}
