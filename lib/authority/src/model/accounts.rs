//! People's UIDs, and what hosts say of the accounts that they make.

use serde::{Deserialize, Serialize};
use sshca_formats::{json::timestamp, text::printable};

const MAX_PROBLEMS: usize = 20;
const MAX_PROBLEM_CHARS: usize = 300;

/// A UID that the CA has given to a user.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserUid {
    /// Whose it is, or was.
    pub user: String,
    /// The number.
    pub uid: u32,
    /// `false` once the user has been given another.
    pub current: bool,
    /// The administrator who chose it. `None` for one from the policy's range.
    pub set_by: Option<String>,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub given_at: u64,
}

/// A host's own word on the accounts that it makes for people.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct HostAccounts {
    /// How many can be used.
    pub active: u32,
    /// How many are disabled.
    pub disabled: u32,
    /// How many things are wrong, such as a person who was skipped.
    pub problem_count: u32,
    /// The first of those.
    pub problems: Vec<String>,
}

impl HostAccounts {
    /// Cuts what a host sent to the size that is stored.
    pub(super) fn fit(&mut self) {
        self.problems.truncate(MAX_PROBLEMS);
        for problem in &mut self.problems {
            *problem = printable(problem).chars().take(MAX_PROBLEM_CHARS).collect();
        }
    }
}
