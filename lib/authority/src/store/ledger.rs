//! The ledger: the only truth about a CA.
//!
//! Writers take turns, so a check and the change that rests on it cannot be separated.

use std::path::Path;

use super::{
    engine::{Engine, Transaction},
    postgres::{self, address::Database},
    schema::FORMAT,
    sqlite, syslog,
    value::{Access, values},
};
use crate::model::{Error, Result};

pub(crate) struct Ledger {
    pub(super) database: Engine,
}

impl Ledger {
    /// Writes a complete ledger to `path`, replacing an unfinished one, and closes it.
    pub(crate) fn create(
        path: &Path,
        fill: impl FnOnce(&Transaction<'_>) -> Result<()>,
    ) -> Result<()> {
        let database = sqlite::Database::create(path)?;
        database.transaction(Access::Write, |tx| {
            let tx = &Transaction::in_file(tx);
            tx.create_tables()?;
            tx.execute("INSERT INTO ca (format, next_serial, run_start, version, generated_at, unlisted) VALUES (?1, 1, 1, 0, 0, 1)", values![FORMAT])?;
            fill(tx)
        })?;
        database.finish_creating()
    }

    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = sqlite::Database::open(path)?;
        file.keep_side_files()?;
        let ledger = Self {
            database: Engine::Sqlite(file),
        };
        ledger.database.transaction(Access::Read, |tx| {
            tx.check_format()?;
            tx.check_unsealed()
        })?;
        Ok(ledger)
    }

    pub(crate) fn connect(database: &Database) -> Result<Self> {
        let ledger = Self::at(database);
        ledger
            .database
            .transaction(Access::Read, |tx| match tx.is_blank()? {
                true => Err(Self::absent_from(database)),
                false => tx.check_format(),
            })?;
        Ok(ledger)
    }

    /// Like [`Ledger::open`], with no look at what it holds.
    pub(crate) fn file(path: &Path) -> Result<Self> {
        let database = Engine::Sqlite(sqlite::Database::open(path)?);
        Ok(Self { database })
    }

    /// Like [`Ledger::connect`], with no look at what it holds.
    pub(crate) fn at(database: &Database) -> Self {
        let database = Engine::Postgres(Box::new(postgres::Connection::new(database)));
        Self { database }
    }

    pub(crate) fn absent_from(database: &Database) -> Error {
        Error::Misplaced(format!(
            "there is no CA in the database {database}; check --database, or put one there with `sshca-cli init` or `sshca-cli move-ledger`"
        ))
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

    /// Another process can move the ledger away while this one has it open.
    fn transaction<T>(
        &self,
        access: Access,
        work: impl FnOnce(&Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        self.database.transaction(access, |tx| {
            tx.check_unsealed()?;
            work(tx)
        })
    }
}
