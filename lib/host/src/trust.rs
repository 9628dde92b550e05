//! What this host trusts: the contents of its installed bundle, or what a portal served.

use std::path::PathBuf;

use sshca_formats::{Bundle, BundleError, Krl, Locks, PublicKey, SignedBundle};
use sshca_system::files::{self, FileError};

use crate::{HostConfig, LlngTrust, SourceKind};

#[derive(Clone, Debug)]
pub struct Trust(Bundle);

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TrustError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{}: {error}", path.display())]
    Bundle { path: PathBuf, error: BundleError },
    #[error("{}: {problem}", path.display())]
    Llng { path: PathBuf, problem: String },
    #[error("{} is damaged", .0.display())]
    DamagedRoots(PathBuf),
    #[error("{} has format {format}, which is newer than this program; upgrade sshca", path.display())]
    NewerFormat { path: PathBuf, format: u32 },
}

impl Trust {
    /// Reads the installed bundle. Its signature was verified when it was installed, and its
    /// owner and mode show that nobody else has written it since.
    pub fn load(config: &HostConfig) -> Result<Self, TrustError> {
        if config.source_kind == SourceKind::Llng {
            return Ok(Self(LlngTrust::installed(config)?.to_bundle()));
        }
        let path = config.bundle_path();
        let file = files::read_trusted(&path, Bundle::MAX_BYTES)?;
        SignedBundle::parse(&file)
            .and_then(|signed| signed.trust_as_installed())
            .map(Self)
            .map_err(|error| TrustError::Bundle { path, error })
    }

    pub fn issuers(&self) -> &[PublicKey] {
        &self.0.issuers
    }

    pub fn token_keys(&self) -> &[PublicKey] {
        &self.0.token_keys
    }

    /// What may not open a new login: everything revoked or superseded.
    pub fn krl(&self) -> &Krl {
        &self.0.krl
    }

    /// What was revoked rather than superseded. A LemonLDAP::NG list does not say which, so there
    /// it is only what [`LlngTrust::confirm_revoked`] has noted.
    pub fn revoked(&self) -> &Krl {
        &self.0.revoked
    }

    pub fn locks(&self) -> &Locks {
        &self.0.locks
    }

    pub fn version(&self) -> u64 {
        self.0.version
    }

    /// When the bundle was signed, or a LemonLDAP::NG list last fetched.
    pub fn generated_at(&self) -> u64 {
        self.0.generated_at
    }
}
