//! The ledger: the only truth about a CA.
//!
//! The queries are plain SQL over [`value::Value`]s, and only [`sqlite`] knows the engine.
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

mod audit;
mod credentials;
mod hosts;
mod identities;
mod imports;
mod locks;
mod overview;
mod restored;
mod roles;
mod rotation;
mod search;
mod serials;
mod serving;
mod settings;
mod shutting_out;
mod sqlite;
mod value;

use std::path::Path;

pub(crate) use sqlite::Transaction;
use sqlite::{Access, Database};
use value::{FromValue, Row, Value, values};

use crate::{Error, audit::syslog, error::Result};

const FORMAT: u64 = 1;
const SCHEMA: &str = include_str!("schema.sql");

pub(crate) struct Ledger {
    database: Database,
}

impl Ledger {
    /// Writes a complete ledger to `path`, replacing an unfinished one, and closes it.
    pub(crate) fn create(
        path: &Path,
        fill: impl FnOnce(&Transaction<'_>) -> Result<()>,
    ) -> Result<()> {
        let database = Database::create(path)?;
        database.transaction(Access::Write, |tx| {
            tx.execute_script(SCHEMA)?;
            tx.execute("INSERT INTO ca (format, next_serial, run_start, version, generated_at, unlisted) VALUES (?1, 1, 1, 0, 0, 1)", values![FORMAT])?;
            fill(tx)
        })?;
        database.finish_creating()
    }

    pub(crate) fn open(path: &Path) -> Result<Self> {
        let ledger = Self {
            database: Database::open(path)?,
        };
        match ledger.read(|tx| tx.value("SELECT format FROM ca", &[]))? {
            FORMAT => Ok(ledger),
            found => Err(Error::NewerLedger {
                found,
                supported: FORMAT,
            }),
        }
    }

    /// Reads from one consistent snapshot.
    pub(crate) fn read<T>(&self, work: impl FnOnce(&Transaction<'_>) -> Result<T>) -> Result<T> {
        self.database.transaction(Access::Read, work)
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
        let (outcome, entries) = self
            .database
            .transaction(Access::Write, |tx| syslog::collect(tx, work))?;
        syslog::send(entries);
        Ok(outcome)
    }
}

impl Transaction<'_> {
    fn rows<T>(
        &self,
        sql: &str,
        parameters: &[Value],
        mut read: impl FnMut(&mut Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        self.for_each_row(sql, parameters, |row| read(row).map(|item| rows.push(item)))?;
        Ok(rows)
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
