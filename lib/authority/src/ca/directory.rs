//! Where things are in a CA directory.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use sshca_system::files::{self, AsOwner, FileError, FileLock};

use crate::model::{Error, Result};

const LOCK_PATIENCE: Duration = Duration::from_secs(120);

pub(crate) struct Directory {
    pub(crate) root: PathBuf,
}

impl Directory {
    pub(crate) fn at(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
        }
    }

    /// Why there is no ledger here.
    pub(crate) fn lacks_ledger(&self) -> Error {
        match self.database_note().exists() {
            true => Error::Misplaced(format!(
                "the ledger of the CA in {:?} is in PostgreSQL; give --database or set SSHCA_DATABASE",
                self.root
            )),
            false => Error::NoCa(self.root.clone()),
        }
    }

    /// Stands in for a ledger that is in PostgreSQL.
    pub(crate) fn database_note(&self) -> PathBuf {
        self.root.join("in-postgresql")
    }

    pub(crate) fn withheld_note(&self) -> PathBuf {
        self.root.join("withheld")
    }

    pub(crate) fn ledger(&self) -> PathBuf {
        self.root.join("ledger.db")
    }

    /// The ledger's log, if it holds anything.
    pub(crate) fn unapplied_log(&self) -> Option<PathBuf> {
        let log = self.ledger().with_extension("db-wal");
        log.symlink_metadata()
            .is_ok_and(|found| found.len() > 0)
            .then_some(log)
    }

    /// Makes a finished file the ledger. It must not share the side files of an earlier one, which
    /// a portal may still have open.
    pub(crate) fn put_ledger(&self, finished: &Path) -> Result<()> {
        let ledger = self.ledger();
        for extension in ["db-wal", "db-shm"] {
            files::remove_if_present(&ledger.with_extension(extension))?;
        }
        // It tells of another ledger, if of any.
        files::remove_if_present(&self.last_commit())?;
        fs::rename(finished, &ledger).map_err(|error| FileError::io(finished, error))?;
        Ok(files::sync_dir(&self.root)?)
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

    /// A copy of a bundle that the ledger had lost.
    pub(crate) fn lost_bundle(&self, version: u64) -> PathBuf {
        self.root.join(format!("lost-bundle-{version}"))
    }

    pub(crate) fn last_commit(&self) -> PathBuf {
        self.root.join("last-commit")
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

pub(crate) fn shared_directory(root: &Path) -> Result<Directory> {
    let dir = Directory::at(root);
    if !root.exists() {
        return Err(Error::NoCa(dir.root));
    }
    let _owner = AsOwner::of(root);
    files::check_trusted_dir(root)?;
    if dir.ledger().exists() {
        return Err(Error::Misplaced(format!(
            "{root:?} has a ledger of its own; leave out --database and SSHCA_DATABASE, or move it with `sshca-cli move-ledger`"
        )));
    }
    Ok(dir)
}
