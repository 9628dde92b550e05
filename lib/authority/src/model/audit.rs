//! Entries of the audit trail.

use serde::{Deserialize, Serialize};
use sshca_formats::{
    Fingerprint,
    json::{optional_decimal, timestamp},
};

/// One line of the audit trail.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AuditEntry {
    /// Counts up from 1, with no gaps.
    pub sequence: u64,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub time: u64,
    /// Who.
    pub actor: String,
    /// The way that they came by.
    pub via: String,
    /// What was asked for, such as `sign`, `token` or `revoke`.
    pub action: String,
    /// `ok` or `refused`.
    pub outcome: String,
    /// The user concerned.
    pub user: Option<String>,
    /// The certificate concerned.
    #[serde(with = "optional_decimal")]
    pub serial: Option<u64>,
    /// The key concerned.
    pub fingerprint: Option<String>,
    /// What was done.
    pub detail: String,
    /// The reason that the actor gave, or the reason for a refusal.
    pub reason: Option<String>,
    /// SHA-256 over the previous entry's hash and this entry, in hexadecimal.
    pub hash: String,
}

/// Which audit entries to give.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AuditFilter {
    /// Only those by or about this user.
    pub user: Option<String>,
    /// Only those about this certificate.
    pub serial: Option<u64>,
    /// Only those about this key.
    pub fingerprint: Option<Fingerprint>,
    /// Only those of this second or later.
    pub since: Option<u64>,
    /// Only those of this second or earlier.
    pub until: Option<u64>,
    /// Only those with one of these actions, unless there are none.
    pub actions: Vec<String>,
    /// At most this many.
    pub limit: Option<u64>,
    /// After skipping this many.
    pub offset: u64,
}
