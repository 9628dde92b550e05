//! The `[policy]` table of `host.toml`.

use std::fmt;

use serde::{Deserialize, Serialize};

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
        }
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
