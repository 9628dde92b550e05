//! The record of a certificate, and ways to select and count records.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sshca_formats::{
    CertificateKind, Fingerprint,
    json::{decimal, optional_decimal, optional_timestamp, timestamp},
};

use super::refusal::Refusal;

/// What the ledger knows of one certificate. Times are Unix seconds, and RFC 3339 in JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CertificateRecord {
    /// Names it alone, which its serial may not if it was imported. Such as `17-9f3a01bc`.
    /// It is empty in the answers of a portal of release 0.1.0.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub id: String,
    /// The number by which it is revoked.
    #[serde(with = "decimal")]
    pub serial: u64,
    /// Where it stands at the time of asking.
    pub status: CertificateStatus,
    /// Its owner.
    pub user: String,
    /// The owner's name for the key.
    pub label: String,
    /// The certified key. Unknown for a record that was imported without its certificate.
    pub fingerprint: Option<Fingerprint>,
    /// User or host.
    #[serde(rename = "type")]
    pub kind: CertificateKind,
    /// The name that sshd logs.
    pub key_id: String,
    /// The accounts or host names that it is good for.
    pub principals: Vec<String>,
    /// The issuer that signed it.
    pub issuer_id: String,
    /// The role that it was signed under.
    pub role: Option<String>,
    /// When it was signed.
    #[serde(with = "timestamp")]
    pub issued_at: u64,
    /// The first valid second.
    #[serde(with = "timestamp")]
    pub valid_from: u64,
    /// The first second that is no longer valid.
    #[serde(with = "timestamp")]
    pub valid_until: u64,
    /// The serial that replaced it.
    #[serde(with = "optional_decimal")]
    pub superseded_by: Option<u64>,
    /// When its open logins were ordered to end. A superseded or expired certificate keeps its
    /// status and gets this time when a later one of its record is revoked.
    #[serde(with = "optional_timestamp")]
    pub revoked_at: Option<u64>,
    /// Who did that.
    pub revoked_by: Option<String>,
    /// Why.
    pub revoke_reason: Option<String>,
}

/// Where a certificate stands. Revoked and superseded both win over expired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CertificateStatus {
    /// It opens logins.
    Active,
    /// Its time ran out.
    Expired,
    /// It opens no login, and those it opened must end.
    Revoked,
    /// Its key was signed again. It opens no login, and those it opened go on.
    Superseded,
}

impl CertificateRecord {
    /// Gives the record the ID of its row. The second half is a check, so that neither a slip of
    /// the fingers nor a ledger that was restored and used the row again leads to another key.
    pub(crate) fn stored_in(mut self, row: u64) -> Self {
        let mut check = Sha256::new();
        check.update(row.to_be_bytes());
        check.update(self.serial.to_be_bytes());
        check.update(
            self.fingerprint
                .map(|key| key.to_string())
                .unwrap_or_default(),
        );
        let check = check.finalize();
        self.id = format!("{row}-{}", hex::encode(check.get(..4).unwrap_or_default()));
        self
    }

    /// The row that an ID names, if it has the form of one.
    pub(crate) fn row_in(id: &str) -> Option<u64> {
        id.split_once('-')?.0.parse().ok()
    }

    /// What an import starts from.
    pub(crate) fn imported(serial: u64, issuer_id: &str, user: &str, label: String) -> Self {
        Self {
            id: String::new(),
            serial,
            status: CertificateStatus::Active,
            user: user.to_owned(),
            label,
            role: None,
            fingerprint: None,
            kind: CertificateKind::User,
            key_id: String::new(),
            principals: Vec::new(),
            issuer_id: issuer_id.to_owned(),
            issued_at: 0,
            valid_from: 0,
            valid_until: 0,
            superseded_by: None,
            revoked_at: None,
            revoked_by: None,
            revoke_reason: None,
        }
    }
}

impl CertificateStatus {
    /// Every status.
    pub const ALL: [Self; 4] = [Self::Active, Self::Expired, Self::Revoked, Self::Superseded];

    /// The status as one lower-case word.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Expired => "expired",
            Self::Revoked => "revoked",
            Self::Superseded => "superseded",
        }
    }
}

impl FromStr for CertificateStatus {
    type Err = Refusal;

    fn from_str(text: &str) -> Result<Self, Refusal> {
        Self::ALL
            .into_iter()
            .find(|status| status.as_str() == text)
            .ok_or_else(|| Refusal::BadValue {
                what: "status",
                value: text.to_owned(),
                problem: "is not one of active, expired, revoked and superseded",
            })
    }
}

impl fmt::Display for CertificateStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// Which certificates to give. The default is all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CertificateFilter {
    /// Only this user's.
    pub user: Option<String>,
    /// Only those whose owner's name contains this, in any case.
    pub user_contains: Option<String>,
    /// Leaves out those that were superseded.
    pub hide_superseded: bool,
    /// Only those with this status.
    pub status: Option<CertificateStatus>,
    /// Only this serial.
    pub serial: Option<u64>,
    /// Only those for this key.
    pub fingerprint: Option<Fingerprint>,
    /// Only those whose key ID contains this, in any case.
    pub key_id: Option<String>,
    /// At most this many.
    pub limit: Option<u64>,
    /// After skipping this many.
    pub offset: u64,
}

/// How many certificates have each status.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the fields are the statuses")]
pub struct CertificateCounts {
    pub active: u64,
    pub expired: u64,
    pub revoked: u64,
    pub superseded: u64,
}
