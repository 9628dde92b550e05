//! The one place that chooses between SQLite and PostgreSQL.

use super::{
    postgres, sqlite,
    value::{Access, FromValue, Insert, Row, Value, placeholders, values},
};
use crate::model::{Error, Result};

/// How many values a query of [`Transaction::rows_among`] takes.
const LIST_LENGTH: usize = 32;

pub(super) enum Engine {
    Sqlite(sqlite::Database),
    Postgres(Box<postgres::Connection>),
}

pub(crate) struct Transaction<'a> {
    inner: Inner<'a>,
}

enum Inner<'a> {
    Sqlite(&'a sqlite::Transaction<'a>),
    Postgres(&'a postgres::Transaction),
}

impl Engine {
    pub(super) fn transaction<T>(
        &self,
        access: Access,
        work: impl FnOnce(&Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Sqlite(file) => file.transaction(access, |tx| work(&Transaction::in_file(tx))),
            Self::Postgres(server) => server.transaction(access, |tx| {
                work(&Transaction {
                    inner: Inner::Postgres(tx),
                })
            }),
        }
    }
}

impl<'a> Transaction<'a> {
    /// Empty if there is no such table.
    pub(super) fn columns_of(&self, table: &str) -> Result<Vec<String>> {
        let sql = match self.inner {
            Inner::Sqlite(_) => "SELECT name FROM pragma_table_info(?1) ORDER BY cid",
            Inner::Postgres(_) => {
                "SELECT attname::text FROM pg_attribute WHERE attrelid = to_regclass(?1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum"
            }
        };
        self.column(sql, values![table])
    }

    /// For a SELECT of any size.
    pub(super) fn for_each_row(
        &self,
        sql: &str,
        parameters: &[Value],
        visit: impl FnMut(&mut Row) -> Result<()>,
    ) -> Result<()> {
        match self.inner {
            Inner::Sqlite(tx) => tx.for_each_row(sql, parameters, visit),
            Inner::Postgres(tx) => tx.for_each_row(sql, parameters, visit),
        }
    }

    /// For a result that fits in memory.
    pub(super) fn rows<T>(
        &self,
        sql: &str,
        parameters: &[Value],
        mut read: impl FnMut(&mut Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        let keep = |row: &mut Row| read(row).map(|item| rows.push(item));
        match self.inner {
            Inner::Sqlite(tx) => tx.for_each_row(sql, parameters, keep)?,
            Inner::Postgres(tx) => tx.all_rows(sql, parameters, keep)?,
        }
        Ok(rows)
    }

    pub(super) fn in_file(tx: &'a sqlite::Transaction<'a>) -> Self {
        Self {
            inner: Inner::Sqlite(tx),
        }
    }

    /// Runs statements that make tables and indexes, with their types as SQLite names them.
    pub(super) fn define(&self, sql: &str) -> Result<()> {
        match self.inner {
            Inner::Sqlite(tx) => tx.execute_script(sql),
            Inner::Postgres(tx) => tx.define(sql),
        }
    }

    pub(super) fn execute_script(&self, sql: &str) -> Result<()> {
        match self.inner {
            Inner::Sqlite(tx) => tx.execute_script(sql),
            Inner::Postgres(tx) => tx.execute_script(sql),
        }
    }

    /// For the rest of this transaction. SQLite has no such limit.
    pub(super) fn limit_statements(&self, limit: std::time::Duration) -> Result<()> {
        match self.inner {
            Inner::Sqlite(_) => Ok(()),
            Inner::Postgres(tx) => tx.execute_script(&format!(
                "SET LOCAL statement_timeout = {}",
                limit.as_millis() + 1
            )),
        }
    }

    /// `table`, for a FROM that must use this index. SQLite has no statistics of the table, and takes
    /// a narrower index that also gives the order. PostgreSQL chooses well by itself.
    pub(super) fn indexed(&self, table: &str, index: &str) -> String {
        match self.inner {
            Inner::Sqlite(_) => format!("{table} INDEXED BY {index}"),
            Inner::Postgres(_) => table.to_owned(),
        }
    }

    /// Quickly, however many rows it has.
    pub(super) fn empty_table(&self, table: &str) -> Result<()> {
        self.execute_script(&match self.inner {
            Inner::Sqlite(_) => format!("DELETE FROM {table}"),
            Inner::Postgres(_) => format!("TRUNCATE {table}"),
        })
    }

    /// Returns the number of rows changed.
    pub(super) fn execute(&self, sql: &str, parameters: &[Value]) -> Result<u64> {
        match self.inner {
            Inner::Sqlite(tx) => tx.execute(sql, parameters),
            Inner::Postgres(tx) => tx.execute(sql, parameters),
        }
    }

    /// Adds a row. PostgreSQL gets it with the other rows that wait, before the next statement or
    /// the commit, and a failure is reported there.
    pub(super) fn insert(&self, insert: &'static Insert, row: &[Value]) -> Result<()> {
        match self.inner {
            Inner::Sqlite(tx) => tx.execute(&insert.of_one_row(row.len()), row).map(drop),
            Inner::Postgres(tx) => tx.insert(insert, row),
        }
    }

    /// For a query that ends in `IN`. The rows come in no order.
    pub(super) fn rows_among<'v, V, T>(
        &self,
        sql: &str,
        list: &'v [V],
        mut read: impl FnMut(&mut Row) -> Result<T>,
    ) -> Result<Vec<T>>
    where
        &'v V: Into<Value>,
    {
        let sql = format!("{sql} ({})", placeholders(LIST_LENGTH));
        let mut rows = Vec::new();
        for part in list.chunks(LIST_LENGTH) {
            // Repeating values fills the last list, so that one prepared statement serves.
            let filled = part.iter().cycle().take(LIST_LENGTH);
            let parameters: Vec<_> = filled.map(Into::into).collect();
            rows.extend(self.rows(&sql, &parameters, &mut read)?);
        }
        Ok(rows)
    }

    pub(super) fn column<T: FromValue>(&self, sql: &str, parameters: &[Value]) -> Result<Vec<T>> {
        self.rows(sql, parameters, Row::next)
    }

    /// The first value of a query that always has a row.
    pub(super) fn value<T: FromValue>(&self, sql: &str, parameters: &[Value]) -> Result<T> {
        self.row(sql, parameters, Row::next)
    }

    /// The first row of a query that always has one.
    pub(super) fn row<T>(
        &self,
        sql: &str,
        parameters: &[Value],
        read: impl FnMut(&mut Row) -> Result<T>,
    ) -> Result<T> {
        let first = self.rows(sql, parameters, read)?.into_iter().next();
        first.ok_or_else(|| Error::damaged("a row is missing"))
    }

    pub(super) fn exists(&self, sql: &str, parameters: &[Value]) -> Result<bool> {
        Ok(!self.rows(sql, parameters, |_| Ok(()))?.is_empty())
    }
}
