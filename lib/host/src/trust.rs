//! What this host trusts: its installed bundle with what it keeps beyond that, or what a portal served.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::Deserialize;
use sshca_formats::history::HistoryId;
use sshca_formats::{Bundle, BundleError, Krl, Locks, PublicKey, SignedBundle};
use sshca_system::files::{self, FileError};

use crate::{HostConfig, Kept, LlngTrust, SourceKind, UnsavedBundle};

#[derive(Clone, Debug)]
pub struct Trust(Arc<Bundle>);

/// The bundle that was last decoded, for a process that loads it several times.
pub(crate) struct LastLoaded(Mutex<Option<(Vec<u8>, Trust)>>);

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
    #[error("{} is damaged", .0.display())]
    DamagedKept(PathBuf),
    #[error("{} is missing", .0.display())]
    MissingKept(PathBuf),
    #[error("{} has format {format}, which is newer than this program; upgrade sshca", path.display())]
    NewerFormat { path: PathBuf, format: u32 },
}

impl Trust {
    /// Reads the installed bundle. Its signature was verified when it was installed, and its
    /// owner and mode show that nobody else has written it since.
    pub fn load(config: &HostConfig) -> Result<Self, TrustError> {
        LastLoaded::new().load(config)
    }

    fn decode(file: &[u8], path: &Path) -> Result<Self, TrustError> {
        match SignedBundle::parse(file).and_then(|signed| signed.trust_as_installed()) {
            Ok(bundle) => Ok(Self(Arc::new(bundle))),
            Err(error) => Err(unusable(path, error)),
        }
    }

    pub(crate) fn issuers(&self) -> &[PublicKey] {
        &self.0.issuers
    }

    pub(crate) fn token_keys(&self) -> &[PublicKey] {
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

    pub(crate) fn locks(&self) -> &Locks {
        &self.0.locks
    }

    /// Whether the user of this name is locked.
    pub fn is_locked(&self, user: &str) -> bool {
        self.0.locks.has_user(user)
    }

    pub fn version(&self) -> u64 {
        self.0.version
    }

    /// When the bundle was signed, or a LemonLDAP::NG list last fetched.
    pub fn generated_at(&self) -> u64 {
        self.0.generated_at
    }
}

impl LastLoaded {
    /// It stays in memory for as long as the login does.
    const MAX_BYTES: usize = 2 << 20;

    pub(crate) const fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// The file is read and checked every time. Only decoding the same bytes again is spared.
    pub(crate) fn load(&self, config: &HostConfig) -> Result<Trust, TrustError> {
        if config.source_kind == SourceKind::Llng {
            return Ok(Trust(Arc::new(LlngTrust::installed(config)?.to_bundle())));
        }
        if let Some(UnsavedBundle { file, kept }) = UnsavedBundle::read(config)? {
            let trust = self.decode(file, &UnsavedBundle::path(config))?;
            return Ok(Trust(Arc::new(kept.added_to(&trust.0))));
        }
        let path = config.bundle_path();
        // An update adds to what is kept before it replaces the bundle, and takes from it after.
        // Only a look on either side of the bundle is sure to miss nothing.
        let kept_before = Kept::saved(config)?;
        let file = files::read_trusted(&path, Bundle::MAX_BYTES)?;
        let kept_after = Kept::saved(config)?;
        if kept_before.is_empty() && kept_after.is_empty() {
            return self.decode(file, &path);
        }
        let signed = SignedBundle::parse(&file).map_err(|error| unusable(&path, error))?;
        let kept = kept_before.with(&kept_after, signed.claimed_signer());
        let trust = self.decode(file, &path)?;
        Ok(Trust(Arc::new(kept.added_to(&trust.0))))
    }

    fn decode(&self, file: Vec<u8>, path: &Path) -> Result<Trust, TrustError> {
        // In a forked child, a lock that another thread held is never released.
        let Ok(mut last) = self.0.try_lock() else {
            return Trust::decode(&file, path);
        };
        if let Some((_, trust)) = last.as_ref().filter(|(known, _)| *known == file) {
            return Ok(trust.clone());
        }
        let trust = Trust::decode(&file, path)?;
        *last = (file.len() <= Self::MAX_BYTES).then(|| (file, trust.clone()));
        Ok(trust)
    }
}

/// The logins that an administrator has ordered to end, as the bundle in force lists them.
pub fn logins_to_end(config: &HostConfig) -> Result<Vec<HistoryId>, TrustError> {
    if config.source_kind == SourceKind::Llng {
        return Ok(Vec::new());
    }
    let path = config.bundle_path();
    let file = match UnsavedBundle::read(config)? {
        Some(unsaved) => unsaved.file,
        None => files::read_trusted(&path, Bundle::MAX_BYTES)?,
    };
    let listed = SignedBundle::parse(&file).and_then(|signed| signed.ended_logins());
    listed.map_err(|error| unusable(&path, error))
}

/// Refuses JSON that a later release wrote. Whether it is whole is for the caller to find out.
pub(crate) fn check_format(json: &[u8], path: &Path, known: u32) -> Result<(), TrustError> {
    #[derive(Deserialize)]
    struct FormatOnly {
        format: u32,
    }
    match serde_json::from_slice(json) {
        Ok(FormatOnly { format }) if format > known => Err(TrustError::NewerFormat {
            path: path.to_owned(),
            format,
        }),
        _ => Ok(()),
    }
}

fn unusable(path: &Path, error: BundleError) -> TrustError {
    let path = path.to_owned();
    TrustError::Bundle { path, error }
}
