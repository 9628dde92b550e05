//! What hosts are served, ready to send.

use std::sync::OnceLock;

use axum::{body::Bytes, http::StatusCode};
use sha2::{Digest, Sha256};
use sshca_authority::HostFiles;
use sshca_formats::{PolicyReference, SignedBundle};

use crate::error::ApiError;

pub(crate) struct Trust {
    pub(crate) version: u64,
    pub(crate) generated_at: u64,
    /// The CA was restored and may lack revocations, so that hosts get none of this.
    pub(crate) withheld: bool,
    pub(crate) bundle: Document,
    pub(crate) ca_keys: Document,
    pub(crate) krl: Document,
    /// Read from the bundle when it is first wanted, which is after hosts have been woken.
    policy: OnceLock<Option<PolicyReference>>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Document {
    /// With its quotes. It depends on the contents alone, so all portals of a CA agree on it.
    pub(crate) etag: String,
    pub(crate) bytes: Bytes,
}

impl Trust {
    /// The access policy that the bundle names.
    pub(crate) fn policy(&self) -> Option<&PolicyReference> {
        let read = || {
            SignedBundle::parse(&self.bundle.bytes)
                .ok()?
                .policy()
                .ok()?
        };
        self.policy.get_or_init(read).as_ref()
    }

    /// For every route that gives hosts something to trust.
    pub(crate) fn check_offered(&self) -> Result<(), ApiError> {
        let message = "the CA was restored from a backup, and awaits its later revocations";
        match self.withheld {
            true => Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message)),
            false => Ok(()),
        }
    }
}

impl PartialEq for Trust {
    fn eq(&self, other: &Self) -> bool {
        self.withheld == other.withheld
            && [&self.bundle, &self.ca_keys, &self.krl]
                == [&other.bundle, &other.ca_keys, &other.krl]
    }
}

impl From<HostFiles> for Trust {
    fn from(files: HostFiles) -> Self {
        Self {
            version: files.state.version,
            generated_at: files.state.generated_at,
            withheld: files.state.awaits_merge_since.is_some(),
            bundle: files.bundle.into(),
            ca_keys: files.trusted_keys.into(),
            krl: files.krl.into(),
            policy: OnceLock::new(),
        }
    }
}

impl From<Vec<u8>> for Document {
    fn from(bytes: Vec<u8>) -> Self {
        Self {
            etag: format!("\"{}\"", hex::encode(Sha256::digest(&bytes))),
            bytes: bytes.into(),
        }
    }
}
