//! Losing a node or the database.

use std::{
    collections::BTreeSet,
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    thread,
    time::Duration,
};

use serde_json::Value;

use super::{Cluster, is_refused, revoke, served, sign};
use crate::{
    callers::text,
    support::{Call, wait_until},
};

/// Clients that sign new keys and revoke every third, and what they were told had been done.
#[derive(Default)]
struct Load {
    next_key: AtomicU64,
    is_over: AtomicBool,
    /// With the address of the node that signed.
    signed: Mutex<Vec<(String, Value)>>,
    revoked: Mutex<Vec<Value>>,
}

/// Ends the load even when the test fails.
struct Ending<'a>(&'a Load);

impl Load {
    /// Ends at the first lost connection, since a dead node's port may become another's.
    fn run(&self, url: &str, token: &str) -> Result<(), ureq::Error> {
        while !self.is_over.load(Ordering::Relaxed) {
            let number = self.next_key.fetch_add(1, Ordering::Relaxed);
            let call = sign(url, token, number, &format!("key {number}"));
            let Some(signed) = acknowledged(call)? else {
                thread::sleep(Duration::from_millis(20));
                continue;
            };
            let entry = (url.to_owned(), signed.clone());
            self.signed.lock().unwrap().push(entry);
            if number.is_multiple_of(3) && acknowledged(revoke(url, token, &signed))?.is_some() {
                self.revoked.lock().unwrap().push(signed);
            }
        }
        Ok(())
    }

    fn wait_for_progress(&self, urls: &[String]) {
        let before = self.signed.lock().unwrap().len();
        wait_until("each node signs more", || {
            let signed = self.signed.lock().unwrap();
            let count = |url| signed[before..].iter().filter(|(by, _)| by == url).count();
            urls.iter().all(|url| count(url) >= 4)
        });
    }
}

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, Ordering::Relaxed);
    }
}

/// The only refusal allowed is a 503.
fn acknowledged(call: Call) -> Result<Option<Value>, ureq::Error> {
    let answer = call.try_send()?;
    Ok((answer.status != 503).then(|| answer.expect(200).json()))
}

#[test]
fn killing_a_node_or_the_database_under_load_loses_nothing_acknowledged() {
    let mut cluster = Cluster::start();
    let urls = cluster.nodes.each_ref().map(|node| node.url.clone());
    let (load, token) = (Load::default(), cluster.alice.clone());
    thread::scope(|scope| {
        let _ending = Ending(&load);
        for url in urls.iter().chain(&urls) {
            scope.spawn(|| load.run(url, &token));
        }
        load.wait_for_progress(&urls);
        for node in [2, 1] {
            cluster.postgres.crash();
            cluster.postgres.start_again();
            load.wait_for_progress(&urls[..=node]);
            cluster.nodes[node].signal("KILL");
            load.wait_for_progress(&urls[..node]);
        }
    });
    for node in &mut cluster.nodes[1..] {
        // Any free port.
        node.url = "http://127.0.0.1:0".to_owned();
        node.restart();
    }
    cluster.wait_for_agreement();

    let recorded = cluster.sql("SELECT serial, fingerprint FROM certificates");
    let mut serials = BTreeSet::new();
    for (_, signed) in load.signed.into_inner().unwrap() {
        let serial = text(&signed, "serial");
        let record = format!("{serial}|{}", text(&signed, "fingerprint"));
        assert!(recorded.lines().any(|line| line == record), "lost {record}");
        assert!(serials.insert(serial), "reused the serial of {record}");
    }
    let reused = "SELECT count(*) - count(DISTINCT serial) FROM certificates";
    assert_eq!(cluster.sql(reused), "0");
    let revoked = load.revoked.into_inner().unwrap();
    assert!(!revoked.is_empty());
    for signed in revoked {
        assert!(is_refused(&cluster.nodes[2], &signed), "{signed}");
    }
    cluster.desk.cli(&["audit", "verify"]);
}

#[test]
fn without_the_database_nodes_serve_the_last_bundle_and_refuse_writes() {
    let mut cluster = Cluster::start();
    let [lost, kept] = [1, 2].map(|number| {
        let call = cluster.sign(&cluster.nodes[0], number, &format!("key {number}"));
        call.send().expect(200).json()
    });
    let call = revoke(&cluster.nodes[1].url, &cluster.alice, &lost);
    call.send().expect(200);
    let before = cluster.wait_for_agreement();

    cluster.postgres.crash();
    cluster.wait_for_health("ledger-unavailable");
    let password = std::fs::read_to_string(cluster.postgres.dir.join("password")).unwrap();
    for node in &cluster.nodes {
        assert_eq!(served(node), before);
        assert!(is_refused(node, &lost));
        let signing = cluster.sign(node, 3, "key 3");
        for call in [signing, revoke(&node.url, &cluster.alice, &kept)] {
            let said = call.send().expect(503).text();
            assert!(said.contains("the CA is unavailable"), "{said}");
        }
        assert!(!node.log().contains(password.trim()));
    }
    let refused = cluster.desk.try_cli(&["revoke", "--user=alice", "--all"]);
    let said = String::from_utf8_lossy(&refused.stderr);
    assert_eq!(refused.status.code(), Some(1), "{said}");
    assert!(said.contains("the database cannot be used"), "{said}");
    assert!(!said.contains(password.trim()), "{said}");

    cluster.postgres.start_again();
    cluster.wait_for_health("ok");
    assert_eq!(cluster.active_serials(), [kept["serial"].clone()]);
    let call = revoke(&cluster.nodes[2].url, &cluster.alice, &kept);
    call.send().expect(200);
    for (node, number) in cluster.nodes.iter().zip(3..) {
        wait_until("it is refused", || is_refused(node, &kept));
        let call = cluster.sign(node, number, &format!("key {number}"));
        call.send().expect(200);
    }
}
