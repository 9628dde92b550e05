//! Requests about temporary keys, and their answers. Times are Unix seconds, and RFC 3339 in JSON.

use std::fmt;

use serde::{Deserialize, Serialize};
use sshca_formats::{Fingerprint, json::timestamp};
use zeroize::Zeroizing;

use crate::model::{TemporaryKey, TemporaryKeyType};

/// What is asked for. Start from [`TemporaryKeyRequest::new`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TemporaryKeyRequest {
    /// The type.
    #[serde(default)]
    pub key_type: TemporaryKeyType,
    /// The account on the server. The owner is always the caller.
    pub user: String,
    /// `host[:port]`. A leading `user@` must name the same account.
    pub target_server: String,
    /// `None` for an hour, or the maximum if that is less.
    pub ttl_seconds: Option<u64>,
    /// Addresses or networks, with commas between, that it may be used from.
    pub allowed_ip: Option<String>,
    /// A certificate's principal, if that is not `user`.
    pub principal: Option<String>,
}

/// A new temporary key: the only value that ever holds its secret.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GeneratedKey {
    /// What names it from now on.
    pub id: String,
    /// The type.
    pub key_type: TemporaryKeyType,
    /// The public key's line, or the certificate's. A one-time password has none.
    pub public_key: Option<String>,
    /// The private key in OpenSSH's format, or the one-time password.
    #[serde(with = "secret")]
    pub private_key: Zeroizing<String>,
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
    /// False, since deploying is a step of its own.
    pub deployed: bool,
}

/// A line that is now on its server.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Deployment {
    /// The key.
    pub key_id: String,
    /// The server.
    pub server: String,
    /// True, since a failure is an error.
    pub success: bool,
    /// When.
    #[serde(with = "timestamp")]
    pub deployed_at: u64,
}

/// The ended keys that a clean-up has finished with.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cleanup {
    /// How many.
    pub cleaned_count: u64,
    /// Which.
    pub cleaned_key_ids: Vec<String>,
    /// Those whose line could not be removed. The API shows them in its list of keys.
    #[serde(skip)]
    pub failed: Vec<TemporaryKey>,
}

impl TemporaryKeyRequest {
    /// A request with every default.
    pub fn new(
        key_type: TemporaryKeyType,
        user: impl Into<String>,
        target_server: impl Into<String>,
    ) -> Self {
        Self {
            key_type,
            user: user.into(),
            target_server: target_server.into(),
            ttl_seconds: None,
            allowed_ip: None,
            principal: None,
        }
    }
}

impl GeneratedKey {
    /// A key's record, with its secret.
    pub fn new(key: TemporaryKey, private_key: Zeroizing<String>) -> Self {
        Self {
            id: key.id,
            key_type: key.key_type,
            public_key: key.public_key,
            private_key,
            fingerprint: key.fingerprint,
            user: key.user,
            target_server: key.target_server,
            created_at: key.created_at,
            expires_at: key.expires_at,
            deployed: key.deployed,
        }
    }
}

impl fmt::Debug for GeneratedKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("GeneratedKey");
        shown.field("id", &self.id).finish_non_exhaustive()
    }
}

mod secret {
    use serde::{Deserialize, Deserializer, Serializer};
    use zeroize::Zeroizing;

    pub(super) fn serialize<S: Serializer>(text: &str, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(text)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Zeroizing<String>, D::Error> {
        String::deserialize(from).map(Zeroizing::new)
    }
}
