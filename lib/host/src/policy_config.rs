//! The `[policy]` table of `host.toml`.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::HostConfig;

/// Present on a host that goes by the access policy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub struct PolicyConfig {
    pub mode: PolicyMode,
    /// Accounts that may use sudo from outside a recorded login, although rules cover them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sudo_exempt: Vec<String>,
    /// Whether the host's earlier `AuthorizedPrincipalsFile` or command still admits certificates.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub keeps_principals: bool,
    /// Present on a host that makes people's accounts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accounts: Option<AccountsConfig>,
}

/// What the fetcher must know of the host's set-up when it makes accounts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub struct AccountsConfig {
    /// Whether sudo asks for a login token where it would ask for a password.
    pub sudo_tokens: bool,
    /// Never changed and never adopted.
    pub break_glass_users: Vec<String>,
    /// The same holds for their members, and no rule can put an account into one.
    pub break_glass_groups: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PolicyMode {
    /// Changes no login, and logs what would be refused.
    Observe,
    Enforce,
}

impl PolicyConfig {
    pub fn new(mode: PolicyMode) -> Self {
        Self {
            mode,
            sudo_exempt: Vec::new(),
            keeps_principals: false,
            accounts: None,
        }
    }
}

impl HostConfig {
    /// `None` unless the host makes people's accounts, which only an enforcing host does.
    pub fn accounts(&self) -> Option<&AccountsConfig> {
        let policy = self.policy.as_ref().filter(|_| self.enforces_policy());
        policy?.accounts.as_ref()
    }
}

impl fmt::Display for PolicyMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Observe => "observe",
            Self::Enforce => "enforce",
        })
    }
}
