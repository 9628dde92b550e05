//! A connection that follows the ledger when a restore replaces it.

use std::{fs, os::unix::fs::MetadataExt, path::PathBuf};

use sshca_authority::{Authority, Database, Error, Keyring};

/// What it takes to open the CA.
#[derive(Clone)]
pub(crate) struct Location {
    pub(crate) dir: PathBuf,
    pub(crate) database: Option<Database>,
    pub(crate) keyring: Keyring,
}

pub(crate) struct Connection {
    location: Location,
    ledger: PathBuf,
    /// With the device and inode of the ledger that it has open, if that is a file.
    open: Option<(Authority, Option<(u64, u64)>)>,
}

impl Location {
    pub(crate) fn open(&self) -> Result<Authority, Error> {
        let ca = Authority::open_with(&self.dir, self.database.as_ref())?;
        Ok(ca.with_keyring(self.keyring.clone()))
    }

    pub(crate) fn with_keyring(&self, keyring: Keyring) -> Self {
        Self {
            keyring,
            ..self.clone()
        }
    }
}

impl Connection {
    pub(crate) fn new(location: Location) -> Self {
        Self {
            ledger: Authority::ledger_file(&location.dir),
            location,
            open: None,
        }
    }

    /// An open file outlives its name, and what was written to it then would be lost.
    pub(crate) fn authority(&mut self) -> Result<&Authority, Error> {
        let found = fs::metadata(&self.ledger).ok();
        let file = found.map(|found| (found.dev(), found.ino()));
        let open = match self.open.take().filter(|(_, held)| *held == file) {
            Some(open) => open,
            None => (self.location.open()?, file),
        };
        Ok(&self.open.insert(open).0)
    }
}

impl AsMut<Self> for Connection {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}
