//! The ledger as one SQLite file.

use std::{fs, path::Path, thread, time::Duration};

use rusqlite::{
    Connection, ErrorCode, FileControl, OpenFlags, ToSql, TransactionBehavior,
    types::{Assign, Null, ValueRef},
};
use sshca_system::files;

use super::{
    turnstile::{PAUSE, Turnstile},
    value::{Access, Row, Value},
};
use crate::model::{Error, Result};

const PATIENCE: Duration = Duration::from_secs(120);

/// A program that stops does not wait long for another's read to end.
const CHECKPOINT_PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct Database {
    connection: Connection,
    turnstile: Turnstile,
}

pub(super) struct Transaction<'a> {
    inner: rusqlite::Transaction<'a>,
}

impl Database {
    pub(super) fn create(path: &Path) -> Result<Self> {
        for suffix in ["-journal", "-wal", "-shm"] {
            let mut leftover = path.as_os_str().to_owned();
            leftover.push(suffix);
            let _ = fs::remove_file(leftover);
        }
        // SQLite would make the file readable by everyone.
        files::write_atomic(path, &[], 0o600)?;
        Self::open(path)
    }

    /// Switches to write-ahead logging, so that readers never wait, and leaves all in the one file.
    pub(super) fn finish_creating(self) -> Result<()> {
        self.connection.pragma_update(None, "journal_mode", "WAL")?;
        self.connection.close().map_err(|(_, error)| error.into())
    }

    pub(super) fn open(path: &Path) -> Result<Self> {
        // An absolute path cannot be taken for a `file:` URI.
        let path = std::path::absolute(path).map_err(|error| files::FileError::io(path, error))?;
        let mut connection = Connection::open_with_flags(
            &path,
            OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        )?;
        connection.busy_handler(Some(keep_waiting))?;
        connection.set_prepared_statement_cache_capacity(128);
        // Anything less can lose a commit that was acknowledged.
        connection.pragma_update(None, "synchronous", "FULL")?;
        // Enough for the index that a search reads, and for the pages that a batch changes.
        connection.pragma_update(None, "cache_size", -6000)?;
        // Each checkpoint waits for the disk twice, and copies a page once however often it changed.
        connection.pragma_update(None, "wal_autocheckpoint", 4000)?;
        Ok(Self {
            connection,
            turnstile: Turnstile::beside(&path),
        })
    }

    /// Events reach many places in each index, so this file gets more cache and a longer log.
    pub(super) fn open_history(path: &Path) -> Result<Self> {
        let file = Self::open(path)?;
        file.connection.pragma_update(None, "journal_mode", "WAL")?;
        file.connection.pragma_update(None, "cache_size", -32_000)?;
        file.connection
            .pragma_update(None, "wal_autocheckpoint", 16_000)?;
        file.keep_side_files().map(|()| file)
    }

    /// The last to close still moves all into the one file, but leaves the log and its index in
    /// place, empty. Making and removing them would be a tenth of a command's time.
    pub(super) fn keep_side_files(&self) -> Result<()> {
        self.connection
            .pragma_update(None, "journal_size_limit", 64 << 20)?;
        Ok(self
            .connection
            .file_control(None::<&str>, FileControl::PersistWal(&mut 1))?)
    }

    /// Moves the whole log into the one file. It fails if another program's read needs the log.
    pub(super) fn checkpoint(self) -> Result<()> {
        self.connection.busy_timeout(CHECKPOINT_PATIENCE)?;
        let sql = "PRAGMA wal_checkpoint(TRUNCATE)";
        let frames = self.connection.query_row(sql, [], |row| {
            Ok((
                row.get::<_, bool>(0)?,
                row.get::<_, i64>(1)?,
                row.get::<_, i64>(2)?,
            ))
        });
        let (was_busy, logged, moved) = frames?;
        // A reader of the newest state only keeps the log from being emptied.
        match was_busy && (logged < 0 || moved < logged) {
            true => Err(Error::Ledger(
                "another program is using it, so recent records are still only in ledger.db-wal"
                    .to_owned(),
            )),
            false => Ok(()),
        }
    }

    pub(super) fn transaction<T>(
        &self,
        access: Access,
        work: impl FnOnce(&Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        let begin = |behavior| rusqlite::Transaction::new_unchecked(&self.connection, behavior);
        let tx = Transaction {
            inner: match access {
                Access::Read => begin(TransactionBehavior::Deferred),
                Access::Write => self
                    .turnstile
                    .pass(|| begin(TransactionBehavior::Immediate)),
                // The turnstile is the ledger's, whose writers must not hold back for this one.
                Access::WriteHistory => begin(TransactionBehavior::Immediate),
            }?,
        };
        let outcome = work(&tx)?;
        tx.inner.commit()?;
        Ok(outcome)
    }
}

impl Transaction<'_> {
    pub(super) fn execute_script(&self, sql: &str) -> Result<()> {
        Ok(self.inner.execute_batch(sql)?)
    }

    /// Returns the number of rows changed.
    pub(super) fn execute(&self, sql: &str, parameters: &[Value]) -> Result<u64> {
        Ok(self
            .inner
            .prepare_cached(sql)?
            .execute(rusqlite::params_from_iter(parameters))? as u64)
    }

    pub(super) fn for_each_row(
        &self,
        sql: &str,
        parameters: &[Value],
        mut visit: impl FnMut(&mut Row) -> Result<()>,
    ) -> Result<()> {
        let mut statement = self.inner.prepare_cached(sql)?;
        let columns = statement.column_count();
        let mut rows = statement.query(rusqlite::params_from_iter(parameters))?;
        while let Some(row) = rows.next()? {
            let values = (0..columns)
                .map(|index| owned(row.get_ref(index)?))
                .collect::<Result<Vec<_>>>()?;
            visit(&mut Row(values.into_iter()))?;
        }
        Ok(())
    }
}

impl ToSql for Value {
    fn to_sql(&self, assign: Assign<'_>) -> rusqlite::Result<()> {
        match self {
            Self::Null => Null.to_sql(assign),
            Self::Integer(number) => number.to_sql(assign),
            Self::Text(text) => text.to_sql(assign),
            Self::Blob(bytes) => bytes.to_sql(assign),
        }
    }
}

/// SQLite's own pauses grow to 100 ms, which is too long for others to wait for this writer's turn.
fn keep_waiting(attempts: i32) -> bool {
    thread::sleep(PAUSE);
    PAUSE.saturating_mul(attempts.unsigned_abs()) < PATIENCE
}

fn owned(value: ValueRef<'_>) -> Result<Value> {
    Ok(match value {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(number) => Value::Integer(number),
        ValueRef::Text(text) => {
            Value::Text(String::from_utf8(text.to_vec()).map_err(Error::damaged)?)
        }
        ValueRef::Blob(bytes) => Value::Blob(bytes.to_vec()),
        ValueRef::Real(_) => return Err(Error::damaged("it holds a fraction")),
    })
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        let advice = match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
                "check that the disk has space and works"
            }
            Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen | ErrorCode::PermissionDenied) => {
                "check that you can write to the CA directory"
            }
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
                "another process has held it for two minutes"
            }
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                return Self::damaged(error);
            }
            _ if error.to_string().starts_with("no such ") => return Self::damaged(error),
            _ => "try again",
        };
        Self::Ledger(format!("{error}; {advice}"))
    }
}
