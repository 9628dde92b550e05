//! Temporary keys as the ledger and the API know them. Times are Unix seconds, and RFC 3339 in JSON.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use sshca_formats::{
    Fingerprint,
    json::{optional_decimal, optional_timestamp, timestamp},
};

use super::refusal::Refusal;

/// How a temporary key opens a login.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum TemporaryKeyType {
    /// A fresh key, with a line in the account's authorized_keys.
    #[default]
    #[serde(rename = "dynamickeypair", alias = "dynamic")]
    Dynamic,
    /// A one-time password.
    #[serde(rename = "otp")]
    Otp,
    /// A fresh key, with a certificate.
    #[serde(rename = "certificate", alias = "ca")]
    Certificate,
}

/// What the ledger knows of a temporary key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TemporaryKey {
    /// A UUID.
    pub id: String,
    /// The type.
    pub key_type: TemporaryKeyType,
    /// The public key's line, or the certificate's. A one-time password has none.
    pub public_key: Option<String>,
    /// The key's. A one-time password has none.
    pub fingerprint: Option<Fingerprint>,
    /// The account on the server.
    pub user: String,
    /// The server.
    pub target_server: String,
    /// When it was made.
    #[serde(with = "timestamp")]
    pub created_at: u64,
    /// The first second that is no longer valid.
    #[serde(with = "timestamp")]
    pub expires_at: u64,
    /// Whether its line was added to the server, and has not been removed.
    pub deployed: bool,
    /// Where it stands at the time of asking.
    pub status: TemporaryKeyStatus,
    /// Who asked for it.
    pub owner: String,
    /// The role that allowed it. An administrator needs none.
    pub role: Option<String>,
    /// Where it may be used from.
    pub allowed_ip: Option<String>,
    /// Its certificate's serial, if this CA signed one.
    #[serde(with = "optional_decimal")]
    pub serial: Option<u64>,
    /// When its line was last added.
    #[serde(with = "optional_timestamp")]
    pub deployed_at: Option<u64>,
    /// When it was revoked.
    #[serde(with = "optional_timestamp")]
    pub revoked_at: Option<u64>,
    /// Whether it has ended while its line may still be on the server. A revoked key works
    /// until that line is removed or expires.
    pub removal_pending: bool,
    /// Why the last attempt at removal failed.
    pub removal_error: Option<String>,
    /// False if another service issued it.
    pub revocable: bool,
    /// That service.
    pub external: Option<ExternalSource>,
}

/// Where a temporary key stands. Revoked wins over expired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TemporaryKeyStatus {
    /// It has not ended.
    Active,
    /// Its time ran out.
    Expired,
    /// It was revoked, or its owner was locked.
    Revoked,
}

/// The OpenBao or Vault that issued a certificate or a one-time password.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExternalSource {
    /// Its address.
    pub address: String,
    /// The lease by which it can revoke a one-time password.
    pub lease_id: Option<String>,
}

/// Which temporary keys to give. A non-administrator only ever gets their own.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TemporaryKeyFilter {
    /// Also those that have expired or were revoked, and have no removal pending.
    pub include_expired: bool,
    /// At most this many.
    pub limit: Option<u64>,
    /// After skipping this many.
    pub offset: u64,
}

/// Counts of the keys that the caller may see.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TemporaryKeyStats {
    /// All there ever were.
    pub total_generated: u64,
    /// Those that have not ended.
    pub active_keys: u64,
    /// Those whose time ran out without their being revoked.
    pub expired_keys: u64,
    /// All there ever were, by type.
    pub keys_by_type: KeysByType,
    /// How many the last clean-up finished with.
    pub last_cleanup_count: u64,
    /// When that was.
    #[serde(with = "optional_timestamp")]
    pub last_cleanup_at: Option<u64>,
}

/// A count for each type.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is a type")]
pub struct KeysByType {
    pub dynamic: u64,
    pub otp: u64,
    pub certificate: u64,
}

impl TemporaryKeyType {
    /// Its name in commands and roles: `dynamic`, `otp` or `ca`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Dynamic => "dynamic",
            Self::Otp => "otp",
            Self::Certificate => "ca",
        }
    }
}

impl FromStr for TemporaryKeyType {
    type Err = Refusal;

    fn from_str(text: &str) -> Result<Self, Refusal> {
        [Self::Dynamic, Self::Otp, Self::Certificate]
            .into_iter()
            .find(|known| known.as_str() == text)
            .ok_or_else(|| Refusal::BadValue {
                what: "type of temporary key",
                value: text.to_owned(),
                problem: "is not one of dynamic, ca and otp",
            })
    }
}

impl TemporaryKeyStatus {
    /// The status as one lower-case word.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Expired => "expired",
            Self::Revoked => "revoked",
        }
    }
}
