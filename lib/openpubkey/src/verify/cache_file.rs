//! One issuer's file in the key cache. A fault here means only that there is no cache.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use sha3::{Digest, Sha3_256};
use sshca_client::oidc::Snapshot;
use sshca_system::files::{self, FileLock, StagedFile};

use super::moment::Moment;

const VERSION: u32 = 1;
const MAX_BYTES: usize = 2 << 20;
/// A little longer than another process can spend on its two requests.
const PATIENCE: Duration = Duration::from_secs(11);

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) keys: Option<FetchedKeys>,
    /// The latest fetch, if it failed.
    pub(crate) failure: Option<FailedFetch>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct FetchedKeys {
    pub(crate) at: Moment,
    pub(crate) snapshot: Snapshot,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct FailedFetch {
    pub(crate) at: Moment,
    pub(crate) cause: String,
}

pub(crate) struct CacheFile<'a> {
    path: PathBuf,
    issuer: &'a str,
}

#[derive(Serialize, Deserialize)]
struct Stored<E> {
    version: u32,
    issuer: String,
    entry: E,
}

impl<'a> CacheFile<'a> {
    /// None if others could write there, or if we cannot: a file that cannot be replaced would
    /// bring withdrawn keys back in an outage.
    pub(crate) fn open(dir: &Path, issuer: &'a str) -> Option<Self> {
        let path = dir.join(format!("{}.json", hex::encode(Sha3_256::digest(issuer))));
        files::check_trusted_dir(dir).ok()?;
        files::check_replaceable(&path).ok()?;
        Some(Self { path, issuer })
    }

    pub(crate) fn read(&self) -> Option<Entry> {
        let bytes = files::read_trusted(&self.path, MAX_BYTES).ok()?;
        let stored: Stored<Entry> = serde_json::from_slice(&bytes).ok()?;
        (stored.version == VERSION && stored.issuer == self.issuer).then_some(stored.entry)
    }

    /// Lets a crowd of logins share one fetch.
    pub(crate) fn lock(&self) -> Option<FileLock> {
        let lock = FileLock::acquire(&self.path.with_extension("lock"), PATIENCE).ok()?;
        files::remove_stale_staged(&self.path);
        Some(lock)
    }

    /// With a full disk the old file goes, if it has been `superseded` by the provider's answer.
    pub(crate) fn write(&self, entry: &Entry, superseded: bool) {
        let stored = Stored {
            version: VERSION,
            issuer: self.issuer.to_owned(),
            entry,
        };
        let json = serde_json::to_vec(&stored).ok();
        let staged = json.and_then(|json| StagedFile::new(&self.path, &json, 0o644).ok());
        if staged.is_none_or(|file| file.commit().is_err()) && superseded {
            let _ = fs::remove_file(&self.path);
        }
    }
}
