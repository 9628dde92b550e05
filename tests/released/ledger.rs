//! A CA whose ledger is in SQLite or in a real PostgreSQL, for programs of either age to open.

use serde_json::Value;
use sshca_tests::{Age, Daemon, Outcome, quote, wait_until};

use crate::machine::{CLI, Machine, PORTAL, path_of};

/// Runs the statements of its second argument on the file of its first, in one transaction.
const SQLITE_CLIENT: &str = "import sqlite3, sys
with sqlite3.connect(sys.argv[1]) as ledger:
    for statement in sys.argv[2].split(';'):
        for row in ledger.execute(statement):
            print(*row)";

#[derive(Clone, Copy)]
pub(crate) enum Engine {
    Sqlite,
    Postgres,
}

pub(crate) struct Ledger<'a> {
    pub(crate) machine: &'a Machine,
    pub(crate) directory: String,
    /// The URL, if the ledger is in PostgreSQL.
    pub(crate) database: Option<String>,
}

/// A portal on a [`Ledger`].
pub(crate) struct Node<'a> {
    machine: &'a Machine,
    pub(crate) url: String,
    pub(crate) daemon: Daemon<'a>,
}

impl<'a> Ledger<'a> {
    /// An empty place for a CA.
    pub(crate) fn new(machine: &'a Machine, engine: Engine, name: &str) -> Self {
        Self {
            machine,
            directory: format!("/root/{name}"),
            database: matches!(engine, Engine::Postgres).then(|| new_database(machine)),
        }
    }

    pub(crate) fn cli(&self, age: Age, arguments: &str) -> Outcome {
        self.machine
            .host
            .run(&format!("{} {arguments}", self.command(age, CLI)))
    }

    #[track_caller]
    pub(crate) fn json(&self, age: Age, arguments: &str) -> Value {
        self.cli(age, &format!("--json {arguments}")).json()
    }

    /// Runs statements in one transaction, with no sshca program.
    pub(crate) fn sql(&self, statements: &str) -> Outcome {
        let client = match &self.database {
            Some(url) => format!("psql -XqAt {url} -c"),
            None => format!(
                "python3 -c {} {}/ledger.db",
                quote(SQLITE_CLIENT),
                self.directory
            ),
        };
        self.machine
            .host
            .run(&format!("{client} {}", quote(statements)))
    }

    /// Makes a key called `label`, signs it, and gives the serial.
    #[track_caller]
    pub(crate) fn sign(&self, age: Age, user: &str, label: &str, flags: &str) -> u64 {
        let key = self.machine.host.new_key(label);
        serial_in(&self.json(age, &format!("sign {}.pub --user {user} {flags}", key.path)))
    }

    #[track_caller]
    pub(crate) fn start_portal(&self, age: Age, port: u16) -> Node<'a> {
        let (machine, portal) = (self.machine, self.command(age, PORTAL));
        let node = Node {
            machine,
            url: format!("http://127.0.0.1:{port}"),
            daemon: machine
                .host
                .spawn(&format!("{portal} --listen 127.0.0.1:{port}")),
        };
        wait_until("the portal answers", || {
            assert!(
                node.daemon.is_running(),
                "{:#?}",
                machine.host.log().lines()
            );
            node.get("/healthz").is_success()
        });
        machine.assert_runs(&node.daemon, age);
        node
    }

    pub(crate) fn command(&self, age: Age, program: &str) -> String {
        let database = self
            .database
            .as_ref()
            .map(|url| format!("SSHCA_DATABASE={url}"));
        let (database, program) = (database.unwrap_or_default(), path_of(age, program));
        format!("env SSHCA_DIR={} {database} {program}", self.directory)
    }
}

impl Node<'_> {
    /// Fails unless the status is 200.
    pub(crate) fn get(&self, path: &str) -> Outcome {
        self.machine
            .host
            .run(&format!("curl -qsSf {}{path}", self.url))
    }

    /// Runs the old sshca-cli through this portal.
    pub(crate) fn cli(&self, bearer: &str, arguments: &str) -> Outcome {
        let (cli, url) = (path_of(Age::Old, CLI), &self.url);
        self.machine.host.run(&format!(
            "SSHCA_TOKEN={bearer} {cli} --portal {url} {arguments}"
        ))
    }

    /// What ssh-keygen makes of the certificate of the key `label`, with the KRL that is served.
    #[track_caller]
    pub(crate) fn lists_as_revoked(&self, label: &str) -> bool {
        self.get("/ssh/revoked -o served.krl").succeeds();
        is_revoked(self.machine, "served.krl", label)
    }
}

#[track_caller]
pub(crate) fn is_revoked(machine: &Machine, krl: &str, label: &str) -> bool {
    let judged = machine
        .host
        .run(&format!("ssh-keygen -Qf {krl} {label}-cert.pub"));
    match judged.stdout.trim_end().rsplit_once(": ") {
        Some((_, "REVOKED")) => true,
        Some((_, "ok")) => false,
        _ => panic!("{judged}"),
    }
}

#[track_caller]
pub(crate) fn serial_in(signed: &Value) -> u64 {
    let serial = signed["serial"].as_str().and_then(|text| text.parse().ok());
    serial.expect("a serial")
}

/// The server runs inside the machine, and ends with it.
fn new_database(Machine { host, .. }: &Machine) -> String {
    if !host.run("test -e postgres.sh").is_success() {
        host.write(
            "/root/postgres.sh",
            include_str!("../../scripts/postgres.sh"),
        );
        host.spawn("bash -c 'sleep infinity | bash postgres.sh serve >postgres'");
    }
    wait_until("PostgreSQL has started", || {
        host.run("test -s postgres").is_success()
    });
    host.run("bash postgres.sh new-database $(<postgres)")
        .text()
}
