//! The login history through the portal and sshca-cli, with hosts that the test plays.

mod commands;
mod policy;
mod uploading;

use std::cell::Cell;

use serde_json::{Value, json};

use crate::{
    hosts::{call, enrol},
    support::{Answer, Portal, Site, ledger::Sql},
};

const PATH: &str = "/api/v1/hosts/history";

/// A registered host.
pub(crate) struct Reporter {
    tokens: Value,
    next: Cell<usize>,
}

impl Reporter {
    pub(crate) fn new(portal: &Portal, name: &str) -> Self {
        Self {
            tokens: enrol(portal, name, "default"),
            next: Cell::new(0),
        }
    }

    pub(crate) fn report(&self, portal: &Portal, events: &[Value]) {
        self.try_report(portal, events).expect(200);
    }

    fn try_report(&self, portal: &Portal, events: &[Value]) -> Answer {
        let first = self.next.get();
        let upload = json!({"format": 1, "stream": key(0), "first": first, "events": events, "next_within": 600});
        let answer = call(portal, &self.tokens, PATH, &upload);
        if answer.status == 200 {
            self.next.set(first + events.len());
        }
        answer
    }
}

fn key(login: u64) -> String {
    format!("{login:032x}")
}

/// An event of this moment in the login with that number, as `deploy`.
pub(crate) fn event(kind: &str, login: u64, more: Value) -> Value {
    let mut event = json!({"kind": kind, "at": sshca_system::now(), "login": key(login), "account": "deploy", "from": "192.0.2.7", "method": "key"});
    let members = event.as_object_mut().unwrap();
    members.extend(more.as_object().unwrap().clone());
    event
}

/// Signs a key for the user, and gives what a host would say of a login with it.
pub(crate) fn certificate(portal: &Portal, user: &str, label: &str) -> Value {
    portal.new_key(label);
    let file = format!("{label}.pub");
    let signed = portal.cli_json(&["sign", &file, "--user", user, "--label", label]);
    json!({"method": "certificate", "serial": signed["serial"], "fingerprint": signed["fingerprint"]})
}

/// Every read of the history waits until this is dropped. With PostgreSQL, a host must have reported.
pub(crate) fn lock_history(site: &Site) -> Sql {
    if site.ledger.is_on_postgres() {
        let holder = site.ledger.connect();
        holder.execute("BEGIN; LOCK TABLE history_state");
        return holder;
    }
    // In a file with a write-ahead log, no lock would stop a reader.
    for name in ["history.db", "history.db-wal", "history.db-shm"] {
        sshca_system::files::remove_if_present(&site.dir().join(name)).unwrap();
    }
    let file = rusqlite::Connection::open(site.dir().join("history.db"));
    let holder = Sql::Sqlite(file.unwrap());
    holder.execute("BEGIN EXCLUSIVE");
    holder
}

fn ids(list: &Value) -> Vec<&str> {
    let entries = list.as_array().unwrap().iter();
    entries.map(|it| it["id"].as_str().unwrap()).collect()
}
