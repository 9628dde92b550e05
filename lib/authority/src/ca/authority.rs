//! Opening a CA, and making an audited change to it.

use std::{
    env,
    path::{Path, PathBuf},
};

use sshca_system::files::{self, AsOwner, FileError};

use super::{
    audit::{self, Event},
    directory::{Directory, shared_directory},
    keys::{KeyStore, keyring::Keyring},
};
use crate::{
    model::{Actor, Error, Result},
    store::{Database, Ledger, Transaction},
};

/// An open CA. Any number of processes may use one directory at once.
pub struct Authority {
    pub(crate) dir: Directory,
    pub(crate) ledger: Ledger,
    pub(crate) keys: KeyStore,
    pub(crate) clock: Box<dyn Fn() -> u64 + Send>,
}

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

    fn unmigrated(dir: &Path, database: Option<&Database>) -> Result<Self> {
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
        self.write(|tx| audit::attempt(tx, actor, self.now(), event, make))?
            .map_err(Error::Refused)
    }

    /// Runs `work` in a write transaction. Every write of an open CA passes here.
    pub(crate) fn write<T>(&self, work: impl FnOnce(&Transaction<'_>) -> Result<T>) -> Result<T> {
        self.ledger.write(work)
    }

    fn in_database(dir: &Path, database: &Database) -> Result<Self> {
        let dir = shared_directory(dir)?;
        let ca = Self {
            ledger: Ledger::connect(database)?,
            keys: KeyStore::new(dir.keys(), Keyring::default()).among_several(),
            dir,
            clock: Box::new(sshca_system::now),
        };
        let known = ca.ledger.read(|tx| tx.all_keys())?;
        ca.keys.check_belongs(&known)?;
        Ok(ca)
    }

    /// The ledger of the CA in `dir`. A server opens the CA again when that is another file.
    pub fn ledger_file(dir: &Path) -> PathBuf {
        Directory::at(dir).ledger()
    }

    /// Whether `path` is the place of that file, or of one that SQLite keeps beside it. With the
    /// ledger in PostgreSQL, any file in its place would stop every command.
    pub fn is_ledger_file(dir: &Path, path: &Path) -> bool {
        let parent = path.with_file_name(".").canonicalize();
        let is_named = |suffix| {
            let mut file = Self::ledger_file(dir);
            file.as_mut_os_string().push(suffix);
            path.file_name() == file.file_name()
        };
        ["", "-wal", "-shm", "-journal"].into_iter().any(is_named)
            && parent.is_ok_and(|parent| dir.canonicalize().is_ok_and(|dir| dir == parent))
    }

    /// The bundle of the CA in `dir`, which every command that signs one replaces.
    pub fn bundle_file(dir: &Path) -> PathBuf {
        Directory::at(dir).bundle()
    }
}
