use std::{
    env,
    path::{Path, PathBuf},
};

use sshca_system::files::{self, AsOwner, FileError};

use crate::{
    Actor, Error,
    audit::{self, Event},
    directory::Directory,
    error::Result,
    keys::KeyStore,
    ledger::{Ledger, Transaction},
};

/// An open CA. Any number of processes may use one directory at once.
pub struct Authority {
    pub(crate) dir: Directory,
    pub(crate) ledger: Ledger,
    pub(crate) keys: KeyStore,
    pub(crate) clock: Box<dyn Fn() -> u64 + Send>,
}

impl Authority {
    /// Opens the CA in `dir`. It never creates one.
    pub fn open(dir: &Path) -> Result<Self> {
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
            keys: KeyStore::new(dir.keys(), crate::Keyring::default()),
            dir,
            clock: Box::new(sshca_system::now),
        })
    }

    /// Where the CA is when no directory is named. `None` without a home directory.
    pub fn default_dir() -> Option<PathBuf> {
        let data_home = env::var_os("XDG_DATA_HOME")
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
            .or_else(|| Some(env::home_dir()?.join(".local/share")))?;
        Some(data_home.join("sshca"))
    }

    pub(crate) fn now(&self) -> u64 {
        (self.clock)()
    }

    /// For an operation that has effects before its [`Authority::change`]. A refusal is audited.
    pub(crate) fn require_administrator(&self, actor: &Actor, action: &'static str) -> Result<()> {
        if actor.is_administrator() {
            return Ok(());
        }
        self.change(actor, Event::new(action), |_, _, _| Ok(()))
    }

    /// Makes one change and its audit entry durable together. A refusal is audited too.
    /// It needs an administrator, unless the event is an [`Event::own`].
    pub(crate) fn change<T>(
        &self,
        actor: &Actor,
        event: Event,
        make: impl FnOnce(&Transaction<'_>, u64, &mut Event) -> Result<T>,
    ) -> Result<T> {
        self.ledger
            .write(|tx| audit::attempt(tx, actor, self.now(), event, make))?
            .map_err(Error::Refused)
    }
}
