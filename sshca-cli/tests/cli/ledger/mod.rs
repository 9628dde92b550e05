//! A CA's ledger from behind the CA's back, on either engine. The portal's tests use this too.

mod postgres;

use std::{
    fs,
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use postgres::{Database, Session};
use rusqlite::{Connection, OpenFlags, types::ValueRef};

const DROP: &str = "DROP DATABASE {} WITH (FORCE)";

/// From format 2 on.
const MIGRATIONS: [&str; 4] = [
    include_str!("../../../../lib/authority/src/store/migrations/0002_formats_and_indexes.sql"),
    include_str!("../../../../lib/authority/src/store/migrations/0003_access_policy.sql"),
    include_str!("../../../../lib/authority/src/store/migrations/0004_joiners_and_leavers.sql"),
    include_str!("../../../../lib/authority/src/store/migrations/0005_requests_and_webhooks.sql"),
];

/// The SQL that undoes every migration after `format`, on either engine.
pub(crate) fn back_to_format(format: usize) -> String {
    let mut undo = vec![format!(
        "DELETE FROM ledger_formats WHERE format > {format}"
    )];
    let lines = MIGRATIONS[format - 1..].iter().flat_map(|sql| sql.lines());
    for line in lines.rev() {
        let line = line.replace("UNIQUE INDEX", "INDEX");
        if let ["CREATE", kind, name, ..] = line.split(' ').collect::<Vec<_>>()[..] {
            undo.push(format!("DROP {kind} {name}"));
        }
    }
    undo.join("; ")
}

/// Where the ledger of one CA is, or is going to be.
pub(crate) struct Ledger {
    dir: PathBuf,
    database: Option<Database>,
}

/// A connection to a ledger.
pub(crate) enum Sql {
    Sqlite(Connection),
    Postgres(Box<Session>),
}

impl Ledger {
    /// In `dir`, or under `scripts/postgres.sh with` in a database of its own.
    pub(crate) fn new(dir: &Path) -> Self {
        Self {
            dir: dir.to_owned(),
            database: Database::of_this_run(),
        }
    }

    /// For a test that chooses the engine itself.
    pub(crate) fn in_directory(dir: &Path) -> Self {
        Self {
            dir: dir.to_owned(),
            database: None,
        }
    }

    /// The value of `SSHCA_DATABASE`.
    pub(crate) fn url(&self) -> Option<String> {
        self.database.as_ref().map(Database::url)
    }

    pub(crate) fn is_on_postgres(&self) -> bool {
        self.database.is_some()
    }

    /// The file in the CA's directory that is the ledger, or stands in for it.
    pub(crate) fn file_name(&self) -> &'static str {
        match self.database {
            None => "ledger.db",
            Some(_) => "in-postgresql",
        }
    }

    pub(crate) fn open_authority(&self) -> sshca_authority::Authority {
        let url = self.database.as_ref().map(Database::url_without_password);
        let database = url.map(|url| sshca_authority::Database::new(&url, None).unwrap());
        sshca_authority::Authority::open_with(&self.dir, database.as_ref()).unwrap()
    }

    pub(crate) fn connect(&self) -> Sql {
        if let Some(database) = &self.database {
            return Sql::Postgres(Box::new(database.connect()));
        }
        let file = Connection::open_with_flags(self.file(), OpenFlags::SQLITE_OPEN_READ_WRITE);
        let file = file.unwrap();
        file.busy_timeout(Duration::from_secs(60)).unwrap();
        Sql::Sqlite(file)
    }

    /// All that is stored, with ASCII as it is. Any write changes it, even one of the same values.
    pub(crate) fn stored_bytes(&self) -> Vec<u8> {
        if self.is_on_postgres() {
            let sql = self.connect();
            sql.execute("SET bytea_output = escape");
            return format!("{:?}", sql.contents(|_| Some("xmin, *"))).into_bytes();
        }
        let log = fs::read(self.file().with_extension("db-wal"));
        [fs::read(self.file()).unwrap(), log.unwrap_or_default()].concat()
    }

    /// Takes the CA away for good: its directory is renamed to `remains`, and its database is new.
    pub(crate) fn lose(&self, remains: &Path) {
        self.empty_database();
        fs::rename(&self.dir, remains).unwrap();
    }

    /// Leaves nothing of the CA outside its directory.
    pub(crate) fn empty_database(&self) {
        if let Some(database) = &self.database {
            database.administer(&[DROP, "CREATE DATABASE {} OWNER sshca"]);
        }
    }

    /// Runs `work` while nobody can reach the ledger.
    pub(crate) fn while_away(&self, work: impl FnOnce()) {
        if let Some(database) = &self.database {
            database.administer(&[
                "ALTER DATABASE {} ALLOW_CONNECTIONS false",
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{}'",
            ]);
            work();
            database.administer(&["ALTER DATABASE {} ALLOW_CONNECTIONS true"]);
        } else {
            let away = self.dir.with_extension("away");
            fs::rename(&self.dir, &away).unwrap();
            work();
            fs::rename(&away, &self.dir).unwrap();
        }
    }

    /// Runs `work`, and then puts back a copy from before. Nobody may have the ledger open.
    pub(crate) fn turn_back_after(&self, work: impl FnOnce()) {
        if let Some(database) = &self.database {
            database.administer(&["CREATE DATABASE {}_copy OWNER sshca TEMPLATE {}"]);
            work();
            database.administer(&[DROP, "ALTER DATABASE {}_copy RENAME TO {}"]);
        } else {
            let earlier = fs::read(self.file()).unwrap();
            work();
            fs::write(self.file(), earlier).unwrap();
        }
    }

    fn file(&self) -> PathBuf {
        self.dir.join(self.file_name())
    }
}

impl Drop for Ledger {
    /// A run's databases would add up to gigabytes. No test need wait for this.
    fn drop(&mut self) {
        if let Some(database) = self.database.take() {
            thread::spawn(move || database.administer(&[DROP]));
        }
    }
}

impl Sql {
    /// Runs any number of statements.
    pub(crate) fn execute(&self, sql: &str) {
        match self {
            Self::Sqlite(file) => file.execute_batch(sql).unwrap(),
            Self::Postgres(session) => drop(session.rows(sql)),
        }
    }

    /// Numbers come in decimal, and bytes in hexadecimal.
    pub(crate) fn rows(&self, sql: &str) -> Vec<Vec<Option<String>>> {
        let file = match self {
            Self::Sqlite(file) => file,
            Self::Postgres(session) => return session.rows(sql),
        };
        let text = |value: ValueRef<'_>| match value {
            ValueRef::Null => None,
            ValueRef::Integer(number) => Some(number.to_string()),
            ValueRef::Real(number) => Some(number.to_string()),
            ValueRef::Text(text) => Some(String::from_utf8_lossy(text).into_owned()),
            ValueRef::Blob(bytes) => {
                // Sixteen at a time, since an unoptimised loop over bytes is slow.
                let (words, rest) = bytes.as_chunks();
                let word = |word: &[u8; 16]| format!("{:032x}", u128::from_be_bytes(*word));
                Some(words.iter().map(word).collect::<String>() + &hex::encode(rest))
            }
        };
        let mut query = file.prepare_cached(sql).unwrap();
        let width = query.column_count();
        let rows = query.query_map([], |row| {
            (0..width).map(|n| row.get_ref(n).map(text)).collect()
        });
        rows.unwrap().map(Result::unwrap).collect()
    }

    /// By the engine's own account.
    pub(crate) fn tables(&self) -> Vec<String> {
        let names = self.rows(match self {
            Self::Sqlite(_) => "SELECT name FROM sqlite_master WHERE type = 'table'",
            Self::Postgres(_) => "SELECT tablename FROM pg_tables WHERE schemaname = 'public'",
        });
        names.into_iter().flatten().flatten().collect()
    }

    /// Each row as text after its table's name, in sorted order, from the tables for which
    /// `columns` names any.
    pub(crate) fn contents(
        &self,
        columns: impl Fn(&str) -> Option<&'static str>,
    ) -> Vec<(String, String)> {
        self.read_contents(&self.contents_query(columns))
    }

    /// The first half of [`Sql::contents`], for a test that looks very often.
    pub(crate) fn contents_query(
        &self,
        columns: impl Fn(&str) -> Option<&'static str>,
    ) -> Vec<String> {
        let tables = self.tables().into_iter();
        let wanted = tables.filter_map(|table| Some((columns(&table)?, table)));
        if let Self::Sqlite(file) = self {
            file.set_prepared_statement_cache_capacity(100);
            let select = |(columns, table)| format!("SELECT '{table}', {columns} FROM {table}");
            return wanted.map(select).collect();
        }
        let select = |(columns, table)| {
            format!("SELECT '{table}', it::text FROM (SELECT {columns} FROM {table}) it")
        };
        let all = wanted.map(select).collect::<Vec<_>>().join(" UNION ALL ");
        self.execute(&format!("DEALLOCATE ALL; PREPARE contents AS {all}"));
        vec!["EXECUTE contents".to_owned()]
    }

    pub(crate) fn read_contents(&self, query: &[String]) -> Vec<(String, String)> {
        let named = |row: Vec<Option<String>>| {
            let mut cells = row.into_iter().map(|cell| cell.unwrap_or("NULL".into()));
            (cells.next().unwrap(), cells.collect::<Vec<_>>().join("|"))
        };
        let rows = query.iter().flat_map(|sql| self.rows(sql));
        let mut rows: Vec<_> = rows.map(named).collect();
        rows.sort_unstable();
        rows
    }

    /// The names of all tables and indexes, in order.
    pub(crate) fn schema(&self) -> Vec<String> {
        let names = self.rows(match self {
            Self::Sqlite(_) => "SELECT name FROM sqlite_master ORDER BY 1",
            Self::Postgres(_) => {
                "SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace ORDER BY 1"
            }
        });
        names.into_iter().flatten().flatten().collect()
    }

    /// Keeps the CA's writers waiting for as long as this connection lasts.
    pub(crate) fn hold_write_lock(&self) {
        self.execute(match self {
            Self::Sqlite(_) => "BEGIN IMMEDIATE",
            Self::Postgres(_) => "SELECT pg_advisory_lock(495857001313)",
        });
    }

    /// Runs `work` while every insert into `table` fails.
    pub(crate) fn while_refusing_rows(&self, table: &str, work: impl FnOnce()) {
        let (fault, repair) = match self {
            Self::Sqlite(_) => (
                format!(
                    "CREATE TRIGGER fault BEFORE INSERT ON {table} BEGIN SELECT RAISE(FAIL, 'full'); END"
                ),
                "DROP TRIGGER fault".to_owned(),
            ),
            Self::Postgres(_) => (
                format!("ALTER TABLE {table} ADD CONSTRAINT fault CHECK (false) NOT VALID"),
                format!("ALTER TABLE {table} DROP CONSTRAINT fault"),
            ),
        };
        self.execute(&fault);
        work();
        self.execute(&repair);
    }
}
