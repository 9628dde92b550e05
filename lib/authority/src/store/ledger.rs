//! The ledger: the only truth about a CA.
//!
//! Writers take turns, so a check and the change that rests on it cannot be separated.

use std::path::Path;

use super::{
    engine::{Engine, Transaction},
    history::{HistoryFile, HistoryStore},
    migrations::{FORMAT, check_known},
    postgres::{self, address::Database},
    sqlite, syslog,
    value::Access,
};
use crate::model::{Error, Result};

pub(crate) struct Ledger {
    pub(super) database: Engine,
    /// `None` in PostgreSQL, where the history has tables beside the ledger's.
    history: Option<HistoryFile>,
}

impl Ledger {
    /// Writes a complete ledger of that format to `path`, replacing an unfinished one, and closes it.
    pub(crate) fn create(
        path: &Path,
        format: u64,
        fill: impl FnOnce(&Transaction<'_>) -> Result<()>,
    ) -> Result<()> {
        let database = sqlite::Database::create(path)?;
        database.transaction(Access::Write, |tx| {
            let tx = &Transaction::in_file(tx);
            tx.create_tables(format)?;
            fill(tx)
        })?;
        database.finish_creating()
    }

    /// Opens a file that this program can use once [`Ledger::migrate`] has run.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = sqlite::Database::open(path)?;
        file.keep_side_files()?;
        let ledger = Self {
            database: Engine::Sqlite(file),
            history: Some(HistoryFile::beside(path)),
        };
        ledger.check_usable()?;
        Ok(ledger)
    }

    /// The same for a database.
    pub(crate) fn connect(database: &Database) -> Result<Self> {
        let ledger = Self::at(database);
        if ledger.is_blank()? {
            return Err(Self::absent_from(database));
        }
        ledger.check_usable()?;
        Ok(ledger)
    }

    /// Like [`Ledger::open`], with no look at what it holds.
    pub(crate) fn file(path: &Path) -> Result<Self> {
        Ok(Self {
            database: Engine::Sqlite(sqlite::Database::open(path)?),
            history: Some(HistoryFile::beside(path)),
        })
    }

    /// Like [`Ledger::connect`], with no look at what it holds.
    pub(crate) fn at(database: &Database) -> Self {
        let database = Engine::Postgres(Box::new(postgres::Connection::new(database)));
        Self {
            database,
            history: None,
        }
    }

    pub(crate) fn absent_from(database: &Database) -> Error {
        Error::Misplaced(format!(
            "there is no CA in the database {database}; check --database, or put one there with `sshca-cli init` or `sshca-cli move-ledger`"
        ))
    }

    /// Whether there are no tables yet.
    pub(crate) fn is_blank(&self) -> Result<bool> {
        self.database.transaction(Access::Read, |tx| tx.is_blank())
    }

    /// Brings the ledger to this program's format, with one transaction for each migration.
    pub(crate) fn migrate(&self) -> Result<()> {
        let format = self.read(|tx| tx.format())?;
        match &self.database {
            _ if format >= FORMAT => Ok(()),
            Engine::Sqlite(_) => self.migrate_from(format),
            Engine::Postgres(server) => server.pace_migration(|| self.migrate_from(format)),
        }
    }

    pub(super) fn check_usable(&self) -> Result<()> {
        self.database.transaction(Access::Read, |tx| {
            check_known(tx.needed_format()?)?;
            tx.check_open()
        })
    }

    fn migrate_from(&self, format: u64) -> Result<()> {
        for next in format.saturating_add(1)..=FORMAT {
            // Another program may have been quicker, and then this finds nothing to do.
            let migrated = self.transaction(Access::Write, |tx| tx.migrate_to(next));
            let explained = |cause| format!("it could not be migrated to format {next}: {cause}");
            migrated.map_err(|error| match error {
                Error::Database(cause) => Error::Database(explained(cause)),
                Error::Ledger(cause) => Error::Ledger(explained(cause)),
                other => other,
            })?;
        }
        Ok(())
    }

    /// Moves what the write-ahead log holds into the file at `path`.
    pub(crate) fn checkpoint(path: &Path) -> Result<()> {
        let file = sqlite::Database::open(path)?;
        file.keep_side_files()?;
        file.checkpoint()
    }

    pub(crate) fn history(&self) -> HistoryStore<'_> {
        match &self.history {
            Some(file) => file.store(),
            None => HistoryStore::in_database(&self.database),
        }
    }

    pub(crate) fn is_shared(&self) -> bool {
        matches!(self.database, Engine::Postgres(_))
    }

    /// Reads from one consistent snapshot.
    pub(crate) fn read<T>(&self, work: impl FnOnce(&Transaction<'_>) -> Result<T>) -> Result<T> {
        self.transaction(Access::Read, work)
    }

    /// Does `work` as a writer would, and then keeps none of it.
    pub(crate) fn rehearse<T>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        self.write(|tx| {
            tx.execute_script("SAVEPOINT rehearsal")?;
            let outcome = work(tx)?;
            tx.execute_script("ROLLBACK TO SAVEPOINT rehearsal")?;
            Ok(outcome)
        })
    }

    /// All of `work` is durable when this returns `Ok`, and none of it otherwise.
    pub(crate) fn write<T>(&self, work: impl FnOnce(&Transaction<'_>) -> Result<T>) -> Result<T> {
        let (outcome, entries) = self.transaction(Access::Write, |tx| syslog::collect(tx, work))?;
        syslog::send(entries);
        Ok(outcome)
    }

    /// Another process can move the ledger away, or fence this one off, while this one has it open.
    fn transaction<T>(
        &self,
        access: Access,
        work: impl FnOnce(&Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        self.database.transaction(access, |tx| {
            tx.check_open()?;
            work(tx)
        })
    }
}
