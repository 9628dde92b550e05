//! Databases in the server of `scripts/postgres.sh with`.

use std::{
    env, fs,
    path::PathBuf,
    process,
    sync::atomic::{AtomicU32, Ordering},
};

use tokio::runtime::{self, Runtime};
use tokio_postgres::{Client, Config, NoTls, SimpleQueryMessage};

#[derive(Clone)]
pub(crate) struct Database {
    server: PathBuf,
    name: String,
}

/// A connection of the server's superuser.
pub(crate) struct Session {
    client: Client,
    runtime: Runtime,
}

impl Database {
    /// A new and empty one, if this run is on PostgreSQL.
    pub(crate) fn of_this_run() -> Option<Self> {
        static MADE: AtomicU32 = AtomicU32::new(0);
        let number = MADE.fetch_add(1, Ordering::Relaxed);
        let database = Self {
            server: env::var_os("SSHCA_TEST_POSTGRES")?.into(),
            name: format!("test_{}_{number}", process::id()),
        };
        database.administer(&["CREATE DATABASE {} OWNER sshca"]);
        Some(database)
    }

    pub(crate) fn url(&self) -> String {
        let user = format!("sshca:{}@", self.read("password"));
        self.url_without_password().replace("sshca@", &user)
    }

    /// The script has set `PGPASSWORD`.
    pub(crate) fn url_without_password(&self) -> String {
        let port = self.read("port");
        format!("postgres://sshca@127.0.0.1:{port}/{}", self.name)
    }

    pub(crate) fn connect(&self) -> Session {
        self.connect_to(&self.name)
    }

    /// Runs statements from outside the database, with its name for each `{}`.
    pub(crate) fn administer(&self, statements: &[&str]) {
        let session = self.connect_to("postgres");
        for statement in statements {
            session.rows(&statement.replace("{}", &self.name));
        }
    }

    fn connect_to(&self, name: &str) -> Session {
        let runtime = runtime::Builder::new_current_thread().enable_all().build();
        let (runtime, mut config) = (runtime.unwrap(), Config::new());
        config.host_path(&self.server).user("postgres").dbname(name);
        config.port(self.read("port").parse().unwrap());
        let (client, connection) = runtime.block_on(config.connect(NoTls)).unwrap();
        runtime.spawn(connection);
        Session { client, runtime }
    }

    fn read(&self, file: &str) -> String {
        let text = fs::read_to_string(self.server.join(file)).unwrap();
        text.trim().to_owned()
    }
}

impl Session {
    /// Runs any number of statements.
    pub(crate) fn rows(&self, sql: &str) -> Vec<Vec<Option<String>>> {
        let answer = self.runtime.block_on(self.client.simple_query(sql));
        let row = |message| match message {
            SimpleQueryMessage::Row(row) => {
                let cell = |index| row.get(index).map(str::to_owned);
                Some((0..row.len()).map(cell).collect())
            }
            _ => None,
        };
        answer.expect(sql).into_iter().filter_map(row).collect()
    }
}
