//! What hosts are served, ready to send.

use axum::{body::Bytes, http::StatusCode};
use sha2::{Digest, Sha256};
use sshca_authority::HostFiles;

use crate::error::ApiError;

#[derive(PartialEq)]
pub(crate) struct Trust {
    pub(crate) version: u64,
    pub(crate) generated_at: u64,
    /// The CA was restored and may lack revocations, so that hosts get none of this.
    pub(crate) withheld: bool,
    pub(crate) bundle: Document,
    pub(crate) ca_keys: Document,
    pub(crate) krl: Document,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Document {
    /// With its quotes. It depends on the contents alone, so all portals of a CA agree on it.
    pub(crate) etag: String,
    pub(crate) bytes: Bytes,
}

impl Trust {
    /// For every route that gives hosts something to trust.
    pub(crate) fn check_offered(&self) -> Result<(), ApiError> {
        let message = "the CA was restored from a backup, and awaits its later revocations";
        match self.withheld {
            true => Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message)),
            false => Ok(()),
        }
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
