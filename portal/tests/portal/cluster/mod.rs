//! Three portals on one PostgreSQL, each with a directory of its own.

mod balancing;
mod clocks;
mod database;
mod faults;
mod migrating;
mod races;
mod rollback;
mod spreading;
mod waiting;

use std::{process::Command, sync::Barrier, thread};

use serde_json::{Value, json};
use sshca_formats::{PrivateKey, Signer};

use crate::{
    accounts::token,
    postgres::Postgres,
    support::{Answer, Call, Portal, Site, wait_until},
};

const FILES: [&str; 3] = ["/ssh/bundle", "/ssh/ca", "/ssh/revoked"];

struct Cluster {
    nodes: [Portal; 3],
    /// Where sshca-cli works. No portal shares its directory.
    desk: Site,
    /// An API token of alice, who is an administrator.
    alice: String,
    url: String,
    postgres: Postgres,
}

/// A server of its own, a database's URL, and a CA whose ledger is there.
pub(crate) fn new_ca() -> (Postgres, String, Site) {
    let postgres = Postgres::start();
    let url = postgres.new_database();
    let site = Site::on(Some(url.clone()));
    site.cli(&["init"]);
    (postgres, url, site)
}

impl Cluster {
    fn start() -> Self {
        let (postgres, url, desk) = new_ca();
        Self {
            nodes: [(); 3].map(|()| copy_of(&desk, Some(url.clone())).serve(&[])),
            alice: token(&desk, "alice", &["--admin"]),
            desk,
            url,
            postgres,
        }
    }

    fn sql(&self, statement: &str) -> String {
        self.postgres.run("psql", &self.url, &["-XAtc", statement])
    }

    /// Makes four calls to each node, all at once.
    fn race(&self, call: impl Fn(&Portal, u64) -> Call) -> Vec<Answer> {
        let start = &Barrier::new(12);
        thread::scope(|scope| {
            let racer = |(number, node)| {
                let call = call(node, number);
                scope.spawn(move || {
                    start.wait();
                    call.send()
                })
            };
            let racers: Vec<_> = (0..12).zip(self.nodes.iter().cycle()).map(racer).collect();
            let answers = racers.into_iter().map(|racer| racer.join().unwrap());
            answers.collect()
        })
    }

    fn sign(&self, node: &Portal, key_number: u64, label: &str) -> Call {
        sign(&node.url, &self.alice, key_number, label)
    }

    fn active_serials(&self) -> Vec<Value> {
        let call = self.nodes[0].get("/ssh/certs?status=active");
        let listed = call.bearer(&self.alice).send().expect(200).json();
        let records = listed["certificates"].as_array().unwrap().iter();
        records.map(|record| record["serial"].clone()).collect()
    }

    /// Waits until every node serves the ledger's own files, and gives those.
    fn wait_for_agreement(&self) -> [Vec<u8>; 3] {
        let mut files = Default::default();
        wait_until("the nodes serve the ledger's bundle", || {
            let stored = self.sql("SELECT encode(contents, 'hex') FROM derived");
            files = served(&self.nodes[0]);
            stored.lines().any(|line| line == hex::encode(&files[0]))
                && self.nodes.iter().all(|node| served(node) == files)
        });
        files
    }

    fn wait_for_health(&self, status: &str) {
        for node in &self.nodes {
            wait_until(status, || {
                node.get("/healthz").send().json()["status"] == status
            });
        }
    }
}

/// Another machine that was given a copy of the CA's directory.
pub(crate) fn copy_of(site: &Site, database: Option<String>) -> Site {
    let copy = Site::on(database);
    let mut cp = Command::new("cp");
    let copied = cp.arg("-a").args([site.dir(), copy.dir()]).status();
    assert!(copied.unwrap().success());
    copy
}

fn served(node: &Portal) -> [Vec<u8>; 3] {
    FILES.map(|route| node.get(route).send().expect(200).body)
}

fn sign(url: &str, token: &str, key_number: u64, label: &str) -> Call {
    let mut seed = [0; 32];
    seed[..8].copy_from_slice(&key_number.to_be_bytes());
    let key = PrivateKey::ed25519_from_seed(&seed).unwrap();
    let order = json!({"public_key": key.public_key().to_string(), "label": label});
    let call = Call::new("POST", &format!("{url}/ssh/sign"));
    call.bearer(token).json(&order)
}

fn revoke(url: &str, token: &str, signed: &Value) -> Call {
    let call = Call::new("POST", &format!("{url}/ssh/myrevoke"));
    call.bearer(token)
        .json(&json!({"serial": signed["serial"]}))
}

/// What ssh-keygen makes of an answer's certificate, by the list that `node` serves.
fn is_refused(node: &Portal, signed: &Value) -> bool {
    let certificate = signed["certificate"].as_str().unwrap();
    std::fs::write(node.path("asked-cert.pub"), certificate).unwrap();
    crate::serving::is_refused(node, "asked-cert.pub")
}
