//! What `status` and the administrator's pages show of a CA.

use serde::{Deserialize, Serialize};
use sshca_formats::json::{decimal, timestamp};

/// A ban of a key, or a lock on a user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restriction {
    /// The key's fingerprint, or the user's name.
    pub subject: String,
    /// When it was imposed, in Unix seconds.
    pub since: u64,
    /// Who imposed it.
    pub by: String,
    /// Why.
    pub reason: Option<String>,
}

/// Certificates counted by day, in UTC. Both lists hold today.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Activity {
    /// The start of each day up to today, and how many were signed on it.
    pub issued: Vec<(u64, u64)>,
    /// The start of each day from today on, and how many active ones expire on it.
    pub expiring: Vec<(u64, u64)>,
}

/// A bundle that was written out for hosts.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Published {
    /// Where.
    pub directory: String,
    /// Its version.
    #[serde(with = "decimal")]
    pub version: u64,
    /// When.
    #[serde(with = "timestamp")]
    pub at: u64,
}
