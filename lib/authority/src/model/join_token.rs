//! Join tokens, and the host names that they cover.

use serde::{Deserialize, Serialize};
use sshca_formats::{HostName, json::timestamp};
use sshca_policy::Labels;

/// What the ledger knows of a join token.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JoinToken {
    /// Names it in lists and in the audit trail. It is no secret.
    pub id: String,
    /// The group that its hosts join.
    pub group: String,
    /// Patterns of the names that they may take. Empty for any name.
    pub names: Vec<String>,
    /// How many more hosts it enrols.
    pub uses_left: u64,
    /// Who made it.
    pub created_by: String,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub created_at: u64,
    /// The first second in which it no longer works.
    #[serde(with = "timestamp")]
    pub valid_until: u64,
    /// The labels that its hosts get.
    pub labels: Labels,
}

impl JoinToken {
    /// How every join token's secret begins.
    pub const PREFIX: &str = "sshca_join_";

    pub(crate) fn covers(&self, name: &HostName) -> bool {
        let fits = |pattern: &String| matches(pattern, name.as_str());
        self.names.is_empty() || self.names.iter().any(fits)
    }
}

fn matches(pattern: &str, name: &str) -> bool {
    let label_fits = |(wanted, label): (&str, &str)| match wanted.split_once('*') {
        Some((start, end)) => label
            .strip_prefix(start)
            .is_some_and(|rest| !label.is_empty() && rest.ends_with(end)),
        None => wanted == label,
    };
    let (wanted, labels) = (pattern.split('.'), name.split('.'));
    wanted.clone().count() == labels.clone().count() && wanted.zip(labels).all(label_fits)
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn a_star_stays_within_one_label() {
        for (pattern, name, expected) in [
            ("web*.example.com", "web12.example.com", true),
            ("*.example.com", "db.example.com", true),
            ("*.example.com", "db.prod.example.com", false),
            ("*.example.com", "example.com", false),
            ("web*", "web1.example.com", false),
            ("ab*ba", "aba", false),
            ("web1", "web10", false),
        ] {
            assert_eq!(matches(pattern, name), expected, "{pattern} {name}");
        }
    }
}
