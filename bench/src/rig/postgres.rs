//! The tests' throwaway PostgreSQL, made durable.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use super::process::output;
use crate::Result;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/postgres.sh");

/// The server ends when its script's input closes.
pub(super) struct Postgres {
    pub(super) url: String,
    directory: String,
    script: Child,
}

impl Postgres {
    pub(super) fn start() -> Result<Self> {
        let mut command = Command::new(SCRIPT);
        command.arg("serve").stdin(Stdio::piped());
        let mut server = Self {
            url: String::new(),
            directory: String::new(),
            script: command.stdout(Stdio::piped()).spawn()?,
        };
        let answers = server.script.stdout.take().map(BufReader::new);
        let directory = answers.and_then(|answers| answers.lines().next());
        let directory = directory.ok_or("PostgreSQL did not start")??;
        let psql =
            |sql| output(Command::new(SCRIPT).args(["run", &directory, "psql", "-XAtc", sql]));
        psql("ALTER SYSTEM SET fsync = on")?;
        psql("SELECT pg_reload_conf()")?;
        server.url = output(Command::new(SCRIPT).args(["new-database", &directory]))?;
        if psql("SHOW fsync")? != "on" {
            return Err("PostgreSQL does not wait for the disk".into());
        }
        server.directory = directory;
        Ok(server)
    }

    /// In the CA's database. Afterwards it is as autovacuum would leave it.
    pub(super) fn run_script(&self, file: &Path) -> Result<String> {
        let database = self.url.split(['/', '?']).nth(3).ok_or("no database")?;
        let mut psql = Command::new(SCRIPT);
        psql.args([
            "run",
            &self.directory,
            "psql",
            "-XAtq",
            "-vON_ERROR_STOP=1",
            database,
        ]);
        psql.args(["-c", "SET maintenance_work_mem = '1GB'", "-f"])
            .arg(file);
        output(psql.args(["-c", "VACUUM ANALYZE", "-c", "CHECKPOINT"]))
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        let _ = self.script.wait();
    }
}
