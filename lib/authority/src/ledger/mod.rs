//! The ledger: the only truth about a CA.
//!
//! The queries are plain SQL over [`value::Value`]s, and only [`engine`] knows which of
//! [`sqlite`] and [`postgres`] runs them.
//! Writers take turns, so a check and the change that rests on it cannot be separated.

pub(crate) mod access;
pub(crate) mod certificates;
pub(crate) mod derived;
pub(crate) mod dump;
pub(crate) mod grants;
pub(crate) mod issuers;
pub(crate) mod keys;
pub(crate) mod otp;
pub(crate) mod outside;
pub(crate) mod proofs;
pub(crate) mod revocations;
pub(crate) mod temporary;
pub(crate) mod transfer;

mod audit;
mod clock;
mod credentials;
mod engine;
mod hosts;
mod identities;
mod imports;
mod locks;
mod memo;
mod overview;
mod postgres;
mod postponed;
mod pruning;
mod restored;
mod roles;
mod rotation;
mod search;
mod search_names;
mod serials;
mod serving;
mod settings;
mod shutting_out;
mod sqlite;
mod value;

use std::path::Path;

use engine::Engine;
pub(crate) use engine::Transaction;
pub use postgres::Database;
use sqlite::Access;
use value::{FromValue, Row, Value, values};

use crate::{Error, audit::syslog, error::Result};

const FORMAT: u64 = 1;
const SCHEMA: &str = include_str!("schema.sql");

pub(crate) struct Ledger {
    database: Engine,
}

impl Ledger {
    /// Writes a complete ledger to `path`, replacing an unfinished one, and closes it.
    pub(crate) fn create(
        path: &Path,
        fill: impl FnOnce(&Transaction<'_>) -> Result<()>,
    ) -> Result<()> {
        let database = sqlite::Database::create(path)?;
        database.transaction(Access::Write, |tx| {
            Transaction::in_file(tx, |tx| {
                tx.create_tables()?;
                tx.execute("INSERT INTO ca (format, next_serial, run_start, version, generated_at, unlisted) VALUES (?1, 1, 1, 0, 0, 1)", values![FORMAT])?;
                fill(tx)
            })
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

impl Transaction<'_> {
    fn check_format(&self) -> Result<()> {
        match self.value("SELECT format FROM ca", &[])? {
            FORMAT => Ok(()),
            found => Err(Error::NewerLedger {
                found,
                supported: FORMAT,
            }),
        }
    }

    fn column<T: FromValue>(&self, sql: &str, parameters: &[Value]) -> Result<Vec<T>> {
        self.rows(sql, parameters, Row::next)
    }

    /// The first value of a query that always has a row.
    fn value<T: FromValue>(&self, sql: &str, parameters: &[Value]) -> Result<T> {
        self.column(sql, parameters)?
            .into_iter()
            .next()
            .ok_or_else(|| Error::damaged("a row is missing"))
    }

    fn exists(&self, sql: &str, parameters: &[Value]) -> Result<bool> {
        Ok(!self.rows(sql, parameters, |_| Ok(()))?.is_empty())
    }
}
