//! Where things are in a CA directory.

use std::{path::PathBuf, time::Duration};

use sshca_system::files::{AsOwner, FileLock};

use crate::error::Result;

const LOCK_PATIENCE: Duration = Duration::from_secs(120);

pub(crate) struct Directory {
    pub(crate) root: PathBuf,
}

impl Directory {
    pub(crate) fn ledger(&self) -> PathBuf {
        self.root.join("ledger.db")
    }

    pub(crate) fn keys(&self) -> PathBuf {
        self.root.join("keys")
    }

    pub(crate) fn trusted_keys(&self) -> PathBuf {
        self.root.join("ca.pub")
    }

    pub(crate) fn revoked_keys(&self) -> PathBuf {
        self.root.join("revoked_keys")
    }

    pub(crate) fn bundle(&self) -> PathBuf {
        self.root.join("bundle")
    }

    pub(crate) fn lock_file(&self) -> PathBuf {
        self.root.join("lock")
    }

    /// Whoever writes derived files holds this, so that an older set never replaces a newer.
    pub(crate) fn lock(&self) -> Result<FileLock> {
        let _owner = AsOwner::of(&self.root);
        Ok(FileLock::acquire(&self.lock_file(), LOCK_PATIENCE)?)
    }
}
