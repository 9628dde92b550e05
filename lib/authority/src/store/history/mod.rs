//! Where the login history is kept. Its writers never take the ledger's lock, so no number of
//! events holds a revocation up.

mod copying;
mod entries;
mod hosts;
mod open;
mod search;
mod usage;

use std::{
    cell::RefCell,
    fs::{self, File},
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
    time::Duration,
};

use sshca_system::files::{AsOwner, FileError};

pub(crate) use self::{
    hosts::{HostProgress, ReportingHost, StreamProgress},
    open::{Closing, OpenRow},
    usage::{HostSlice, ObservedRow, UseRow},
};
use super::{
    engine::{Engine, Transaction},
    sqlite,
    value::{Access, values},
};
use crate::model::{Error, Result};

const FORMAT: u64 = 1;
const TABLES: &str = include_str!("format_1.sql");

/// The ledger shares the file's disk, and a revocation needs room.
const LEFT_FOR_LEDGER: u64 = 256 << 20;

/// The history of one CA.
#[derive(Clone, Copy)]
pub(crate) struct HistoryStore<'a>(Place<'a>);

#[derive(Clone, Copy)]
enum Place<'a> {
    File(&'a HistoryFile),
    Database(&'a Engine),
}

/// `history.db` beside a ledger's file. It is opened when it is first needed.
pub(crate) struct HistoryFile {
    path: PathBuf,
    /// With the file's device and inode, since an operator may move it away or put a copy back.
    open: RefCell<Option<(Engine, (u64, u64))>>,
}

pub(crate) struct HistoryTransaction<'a>(&'a Transaction<'a>);

impl<'a> HistoryStore<'a> {
    pub(super) fn in_database(database: &'a Engine) -> Self {
        Self(Place::Database(database))
    }

    /// Gives the default while nothing has ever been stored.
    pub(crate) fn read<T: Default>(
        self,
        work: impl FnOnce(&HistoryTransaction<'_>) -> Result<T>,
    ) -> Result<T> {
        self.read_within(None, work)
    }

    /// The same, where PostgreSQL gives up on a statement after `limit`.
    pub(crate) fn read_within<T: Default>(
        self,
        limit: Option<Duration>,
        work: impl FnOnce(&HistoryTransaction<'_>) -> Result<T>,
    ) -> Result<T> {
        if matches!(self.0, Place::File(file) if !file.exists()?) {
            return Ok(T::default());
        }
        self.transaction(Access::Read, |tx| {
            limit.map_or(Ok(()), |limit| tx.limit_statements(limit))?;
            match has_tables(tx)? {
                true => work(&HistoryTransaction(tx)),
                false => Ok(T::default()),
            }
        })
    }

    /// All of `work` is durable when this returns `Ok`, and none of it otherwise.
    pub(crate) fn write<T>(
        self,
        work: impl FnOnce(&HistoryTransaction<'_>) -> Result<T>,
    ) -> Result<T> {
        self.transaction(Access::WriteHistory, |tx| {
            if !has_tables(tx)? {
                tx.define(TABLES)?;
                let first_row = "INSERT INTO history_state (format, last_id) VALUES (?1, 0)";
                tx.execute(first_row, values![FORMAT])?;
            }
            work(&HistoryTransaction(tx))
        })
    }

    /// Fails if more entries would leave the ledger too little of its disk.
    pub(crate) fn check_room(self) -> Result<()> {
        let Place::File(file) = self.0 else {
            return Ok(());
        };
        match sshca_system::files::free_bytes(file.directory()) {
            Some(free) if free < LEFT_FOR_LEDGER => Err(Error::History(format!(
                "the disk of {:?} has less than {} MiB free, which are left to the ledger; make room, or shorten history-retention",
                file.path,
                LEFT_FOR_LEDGER >> 20
            ))),
            _ => Ok(()),
        }
    }

    fn transaction<T>(
        self,
        access: Access,
        work: impl FnOnce(&Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        let outcome = match self.0 {
            Place::File(file) => file.transaction(access, work),
            Place::Database(database) => database.transaction(access, work),
        };
        // The engines speak of the ledger, and would have an operator restore a CA that is whole.
        outcome.map_err(|error| match error {
            Error::Ledger(cause) | Error::Database(cause) => Error::History(cause),
            Error::DamagedLedger(cause) => Error::History(format!(
                "it is damaged ({cause}); see docs/guides/logins.md"
            )),
            other => other,
        })
    }
}

impl HistoryFile {
    pub(crate) fn beside(ledger: &Path) -> Self {
        Self {
            path: ledger.with_file_name("history.db"),
            open: RefCell::default(),
        }
    }

    pub(crate) fn store(&self) -> HistoryStore<'_> {
        HistoryStore(Place::File(self))
    }

    /// With the files that SQLite keeps beside it.
    pub(crate) fn remove(self) -> Result<()> {
        drop(self.open);
        for extension in ["db", "db-wal", "db-shm"] {
            sshca_system::files::remove_if_present(&self.path.with_extension(extension))?;
        }
        Ok(())
    }

    fn directory(&self) -> &Path {
        let parent = self.path.parent().filter(|it| !it.as_os_str().is_empty());
        parent.unwrap_or(Path::new("."))
    }

    fn exists(&self) -> Result<bool> {
        let exists = self.path.try_exists();
        Ok(exists.map_err(|error| FileError::io(&self.path, error))?)
    }

    fn transaction<T>(
        &self,
        access: Access,
        work: impl FnOnce(&Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        let open = match self
            .open
            .take()
            .filter(|(_, held)| self.identity() == Some(*held))
        {
            Some(open) => open,
            None => self.connect()?,
        };
        let outcome = open.0.transaction(access, work);
        self.open.replace(Some(open));
        outcome
    }

    fn connect(&self) -> Result<(Engine, (u64, u64))> {
        let _owner = AsOwner::of(self.directory());
        // Opening a file that exists would, once it is closed, drop this process's locks on it.
        let mut new = File::options();
        match new
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(&self.path)
        {
            Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => {
                return Err(FileError::io(&self.path, error).into());
            }
            created => drop(created),
        }
        let identity = self.identity().unwrap_or_default();
        let database = sqlite::Database::open_history(&self.path)?;
        Ok((Engine::Sqlite(database), identity))
    }

    fn identity(&self) -> Option<(u64, u64)> {
        let found = fs::metadata(&self.path).ok()?;
        Some((found.dev(), found.ino()))
    }
}

/// It fails for the tables of a later release.
fn has_tables(tx: &Transaction<'_>) -> Result<bool> {
    if tx.columns_of("history_state")?.is_empty() {
        return Ok(false);
    }
    match tx.value("SELECT format FROM history_state", &[])? {
        FORMAT => Ok(true),
        later => Err(Error::History(format!(
            "it has format {later}, and this program reads format {FORMAT}; upgrade sshca"
        ))),
    }
}
