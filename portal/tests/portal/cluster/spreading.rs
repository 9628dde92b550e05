//! How a change reaches every node.

use std::{collections::BTreeMap, thread};

use sshca_formats::SignedBundle;

use super::{Cluster, is_refused, revoke};
use crate::{
    callers::text,
    support::{Portal, wait_until},
};

/// A quiet listener checks its connection with the second query.
const LISTENERS: &str = "FROM pg_stat_activity WHERE query IN ('LISTEN sshca', 'SELECT 1')";

fn version(bundle: &[u8]) -> u64 {
    let signed = SignedBundle::parse(bundle).unwrap();
    signed.verify(&signed.claimed_signer()).unwrap().version
}

/// Makes `change` while a host waits at each node, and checks that they all get one new bundle.
fn answers_long_polls(cluster: &Cluster, change: impl FnOnce()) {
    let [before, ..] = cluster.wait_for_agreement();
    let bundles = thread::scope(|scope| {
        let polls = cluster.nodes.each_ref().map(|node| {
            let current = node.get("/ssh/bundle").send();
            let poll = node.get("/ssh/bundle?wait=50");
            let poll = poll.header("if-none-match", current.header("etag").unwrap());
            scope.spawn(|| poll.send())
        });
        change();
        polls.map(|poll| poll.join().unwrap().expect(200).body)
    });
    assert_eq!(version(&bundles[0]), version(&before) + 1);
    assert!(bundles.iter().all(|bundle| *bundle == bundles[0]));
}

#[test]
fn a_revocation_reaches_every_node_even_if_its_notification_does_not() {
    let cluster = Cluster::start();
    let [first, second, third] = &cluster.nodes;
    let [by_portal, by_cli, missed] = [1, 2, 3].map(|number| {
        let call = cluster.sign(first, number, &format!("key {number}"));
        call.send().expect(200).json()
    });
    let refused = |signed| {
        cluster
            .nodes
            .each_ref()
            .map(|node| is_refused(node, signed))
    };

    answers_long_polls(&cluster, || {
        let call = revoke(&second.url, &cluster.alice, &by_portal);
        call.send().expect(200);
    });
    assert_eq!(refused(&by_portal), [true; 3]);
    assert_eq!(refused(&by_cli), [false; 3]);
    answers_long_polls(&cluster, || {
        let serial = text(&by_cli, "serial");
        let args = ["revoke", "--user=alice", "--serial", &serial];
        cluster.desk.cli(&args);
    });
    assert_eq!(refused(&by_cli), [true; 3]);

    // A change by hand notifies nobody.
    let change = "UPDATE ca SET unlisted = 1, pressing_changes = 1";
    answers_long_polls(&cluster, || drop(cluster.sql(change)));

    // A stopped node cannot listen again before the revocation is over.
    let listeners = || cluster.sql(&format!("SELECT count(*) {LISTENERS}"));
    wait_until("all nodes listen", || listeners() == "3");
    wait_until("the nodes have nothing to write", || {
        cluster.sql("SELECT served_version = version FROM ca") == "t"
    });
    third.signal("STOP");
    cluster.sql(
        "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE usename = 'sshca'",
    );
    wait_until("the revocation is taken", || {
        revoke(&first.url, &cluster.alice, &missed).send().status != 503
    });
    third.signal("CONT");
    wait_until("the node catches up", || is_refused(third, &missed));
    wait_until("all nodes listen again", || listeners() == "3");
}

#[test]
fn a_version_is_the_same_bytes_on_every_node() {
    let cluster = Cluster::start();
    let work = |node: &Portal, numbers: std::ops::Range<u64>| {
        let round = |number| {
            let call = cluster.sign(node, number, &format!("key {number}"));
            let signed = call.send().expect(200).json();
            let call = revoke(&node.url, &cluster.alice, &signed);
            call.send().expect(200);
            assert!(is_refused(node, &signed));
            let nodes = cluster.nodes.each_ref();
            nodes.map(|node| node.get("/ssh/bundle").send().expect(200))
        };
        numbers.flat_map(round).collect::<Vec<_>>()
    };
    let seen = thread::scope(|scope| {
        let [first, second, third] = &cluster.nodes;
        [(first, 0..6), (second, 6..12), (third, 12..18)]
            .map(|(node, numbers)| scope.spawn(move || work(node, numbers)))
            .map(|worker| worker.join().unwrap())
    });
    let mut by_version = BTreeMap::new();
    for answer in seen.iter().flatten() {
        let earlier = by_version.entry(version(&answer.body)).or_insert(answer);
        assert_eq!(earlier.body, answer.body);
        assert_eq!(earlier.header("etag"), answer.header("etag"));
    }
    assert!(by_version.len() >= 6);
    cluster.wait_for_agreement();
}
