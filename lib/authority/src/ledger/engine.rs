//! The one place that chooses between SQLite and PostgreSQL.

use std::cell::RefCell;

use super::{
    Access, Row, SCHEMA, Value, dump::Table, memo::Memo, postgres, postponed::Postponed, sqlite,
    values,
};
use crate::error::Result;

pub(super) enum Engine {
    Sqlite(sqlite::Database),
    Postgres(Box<postgres::Connection>),
}

pub(crate) struct Transaction<'a> {
    inner: Inner<'a>,
    pub(super) memo: RefCell<Memo>,
    postponed: Postponed,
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
            Self::Sqlite(file) => file.transaction(access, |tx| Transaction::in_file(tx, work)),
            Self::Postgres(server) => {
                server.transaction(access, |tx| Transaction::around(Inner::Postgres(tx), work))
            }
        }
    }
}

impl Inner<'_> {
    fn execute(&self, sql: &str, parameters: &[Value]) -> Result<u64> {
        match self {
            Self::Sqlite(tx) => tx.execute(sql, parameters),
            Self::Postgres(tx) => tx.execute(sql, parameters),
        }
    }
}

impl<'a> Transaction<'a> {
    pub(super) fn in_file<T>(
        tx: &'a sqlite::Transaction<'a>,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        Self::around(Inner::Sqlite(tx), work)
    }

    /// The only place that makes one, so that no postponed update is left out of a commit.
    fn around<T>(inner: Inner<'a>, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let tx = Self {
            inner,
            memo: RefCell::default(),
            postponed: Postponed::default(),
        };
        let outcome = work(&tx)?;
        tx.run_postponed()?;
        Ok(outcome)
    }

    /// Like [`Self::execute_keeping_memo`], but it runs only before the commit, a script or
    /// another statement on that table. See [`Postponed::add`].
    pub(super) fn update_ca_later(&self, sql: &str, parameters: &[Value]) {
        self.postponed.add(sql, parameters);
    }

    fn run_postponed(&self) -> Result<()> {
        (self.postponed).run(|sql, parameters| self.inner.execute(sql, parameters))
    }

    fn ready_for(&self, sql: &str) -> Result<&Inner<'a>> {
        if self.postponed.matter_to(sql) {
            self.run_postponed()?;
        }
        Ok(&self.inner)
    }

    /// Every table, in the order of the schema. A database's other tables are not ours to touch.
    pub(crate) fn tables(&self) -> Result<Vec<Table>> {
        let names = SCHEMA
            .lines()
            .filter_map(|line| line.strip_prefix("CREATE TABLE ")?.split(' ').next());
        let table = |name: &str| {
            Ok(Table {
                columns: self.columns_of(name)?,
                name: name.to_owned(),
            })
        };
        names.map(table).collect()
    }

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

    pub(super) fn create_tables(&self) -> Result<()> {
        match self.inner {
            Inner::Sqlite(tx) => tx.execute_script(SCHEMA),
            Inner::Postgres(tx) => tx.create_tables(SCHEMA),
        }
    }

    pub(super) fn execute_script(&self, sql: &str) -> Result<()> {
        self.memo.take();
        // It may set a savepoint, or go back to one.
        self.run_postponed()?;
        match self.inner {
            Inner::Sqlite(tx) => tx.execute_script(sql),
            Inner::Postgres(tx) => tx.execute_script(sql),
        }
    }

    /// Returns the number of rows changed.
    pub(super) fn execute(&self, sql: &str, parameters: &[Value]) -> Result<u64> {
        self.memo.take();
        self.execute_keeping_memo(sql, parameters)
    }

    /// For a statement that leaves the [`Memo`] true, or whose caller brings it up to date.
    pub(super) fn execute_keeping_memo(&self, sql: &str, parameters: &[Value]) -> Result<u64> {
        self.ready_for(sql)?.execute(sql, parameters)
    }

    /// For a SELECT of any size.
    pub(super) fn for_each_row(
        &self,
        sql: &str,
        parameters: &[Value],
        visit: impl FnMut(&mut Row) -> Result<()>,
    ) -> Result<()> {
        match self.ready_for(sql)? {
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
        match self.ready_for(sql)? {
            Inner::Sqlite(tx) => tx.for_each_row(sql, parameters, keep)?,
            Inner::Postgres(tx) => tx.all_rows(sql, parameters, keep)?,
        }
        Ok(rows)
    }
}
