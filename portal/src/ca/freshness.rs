//! Telling, with no look at the ledger, that sshca-cli has signed a bundle which is not served yet.

use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::Duration,
};

use sshca_authority::Authority;
use tokio::{sync::watch, time::timeout};

/// A writer that is stuck must not keep hosts from the bundle that there is.
const PATIENCE: Duration = Duration::from_secs(5);

/// Differs whenever the directory's bundle has been replaced.
type Stamp = Option<(u64, i64, i64)>;

/// Clones share what was seen.
#[derive(Clone)]
pub(super) struct Freshness {
    bundle: PathBuf,
    seen: watch::Sender<Stamp>,
}

impl Freshness {
    pub(super) fn new(dir: &Path) -> Self {
        Self {
            bundle: Authority::bundle_file(dir),
            seen: watch::Sender::new(None),
        }
    }

    /// Runs `look`, and tells it whether the file has changed since the last time.
    pub(super) fn looking(&self, look: impl FnOnce(bool)) {
        let stamp = self.stamp();
        let is_new = stamp != *self.seen.borrow();
        look(is_new);
        if is_new {
            self.seen.send_replace(stamp);
        }
    }

    /// Returns once the ledger has been looked at since the file last changed.
    pub(super) async fn reached(&self) {
        let mut seen = self.seen.subscribe();
        let waiting = async {
            while self.stamp() != *seen.borrow_and_update() && seen.changed().await.is_ok() {}
        };
        let _ = timeout(PATIENCE, waiting).await;
    }

    fn stamp(&self) -> Stamp {
        let found = fs::metadata(&self.bundle).ok()?;
        Some((found.ino(), found.ctime(), found.ctime_nsec()))
    }
}
