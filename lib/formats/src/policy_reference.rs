//! How a bundle names the access policy, which is a document of its own.

use serde::{Deserialize, Serialize};

use crate::{Fingerprint, json::decimal};

/// All that the public learns of the access policy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyReference {
    /// The version that an administrator applied.
    #[serde(with = "decimal")]
    pub version: u64,
    /// The document's revision, which also grows when a group or a label changes.
    #[serde(with = "decimal")]
    pub revision: u64,
    /// What owner principals begin with.
    pub prefix: String,
    /// The hash of the signed document, which holds a secret salt. It is `None` while a CA that
    /// went back in time publishes no policy.
    pub hash: Option<Fingerprint>,
    /// Whether the CA leaves plain principals out, which it must go on doing if it loses the policy.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub only_owner_principals: bool,
    /// The highest UID that the CA has taken from its range, so that it gives none twice if it loses its records.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub highest_uid: Option<u32>,
    /// The same for an earlier range, if that went higher.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub highest_earlier_uid: Option<u32>,
}

impl PolicyReference {
    /// For the signed document in `file`.
    pub fn new(version: u64, revision: u64, prefix: String, file: &[u8]) -> Self {
        Self {
            hash: Some(Fingerprint::of_blob(file)),
            ..Self::withheld(version, revision, prefix)
        }
    }

    /// For a CA that had a policy, and publishes none at present.
    pub fn withheld(version: u64, revision: u64, prefix: String) -> Self {
        Self {
            version,
            revision,
            prefix,
            hash: None,
            only_owner_principals: false,
            highest_uid: None,
            highest_earlier_uid: None,
        }
    }

    /// Whether `file` is the very document that it names.
    pub fn names(&self, file: &[u8]) -> bool {
        self.hash == Some(Fingerprint::of_blob(file))
    }
}
