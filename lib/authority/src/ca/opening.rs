//! Opening a CA.

use std::path::Path;

use sshca_system::files::{self, AsOwner, FileError};

use super::{
    authority::Authority,
    directory::{Directory, shared_directory},
    keys::{KeyStore, keyring::Keyring},
    recovery,
};
use crate::{
    model::Result,
    store::{Database, Ledger},
};

/// Fails as [`Authority::open_with`] would if there is no usable CA, but migrates nothing.
pub fn check_ca(dir: &Path, database: Option<&Database>) -> Result<()> {
    Authority::unmigrated(dir, database).map(drop)
}

impl Authority {
    /// Opens the CA in `dir`, and migrates a ledger of an earlier format. It never creates one.
    pub fn open(dir: &Path) -> Result<Self> {
        Self::open_with(dir, None)
    }

    /// Opens the CA whose keys are in `dir`, with its ledger in `database` or else in `dir` too.
    /// With a database, no method may be called on a worker thread of an async runtime.
    pub fn open_with(dir: &Path, database: Option<&Database>) -> Result<Self> {
        let ca = Self::unmigrated(dir, database)?;
        let _owner = AsOwner::of(dir);
        ca.ledger.migrate()?;
        Ok(ca)
    }

    pub(crate) fn unmigrated(dir: &Path, database: Option<&Database>) -> Result<Self> {
        match database {
            Some(database) => Self::in_database(dir, database),
            None => Self::in_directory(dir),
        }
    }

    fn in_directory(dir: &Path) -> Result<Self> {
        let dir = Directory::at(dir);
        let ledger = dir.ledger();
        if !ledger
            .try_exists()
            .map_err(|error| FileError::io(&ledger, error))?
        {
            return Err(dir.lacks_ledger());
        }
        let _owner = AsOwner::of(&dir.root);
        files::check_trusted_dir(&dir.root)?;
        Ok(Self {
            ledger: Ledger::open(&ledger)?,
            keys: KeyStore::new(dir.keys(), Keyring::default()),
            dir,
            clock: Box::new(sshca_system::now),
            before_writing: recovery::before_writing,
        })
    }

    fn in_database(dir: &Path, database: &Database) -> Result<Self> {
        let dir = shared_directory(dir)?;
        let ca = Self {
            ledger: Ledger::connect(database)?,
            keys: KeyStore::new(dir.keys(), Keyring::default()).among_several(),
            dir,
            clock: Box::new(sshca_system::now),
            before_writing: recovery::before_writing,
        };
        let known = ca.ledger.read(|tx| tx.all_keys())?;
        ca.keys.check_belongs(&known)?;
        Ok(ca)
    }
}
