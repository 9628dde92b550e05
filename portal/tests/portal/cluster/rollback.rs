//! A database that goes back in time under running nodes, as when a lagging replica is promoted.

use std::fs;

use serde_json::Value;

use super::{Cluster, is_refused, revoke};
use crate::support::wait_until;

fn serial(signed: &Value) -> u64 {
    signed["serial"].as_str().unwrap().parse().unwrap()
}

impl Cluster {
    /// Runs `work`, and then loads a dump from before in one transaction. No connection is broken.
    fn turn_back_after(&self, work: impl FnOnce()) {
        let dump = self.postgres.run("pg_dump", &self.url, &["--data-only"]);
        work();
        let tables = self.sql(
            "SELECT string_agg('DELETE FROM ' || tablename, ';') FROM pg_tables WHERE schemaname = 'public'",
        );
        let file = self.postgres.dir.join("earlier.sql");
        fs::write(&file, format!("{tables};\n{dump}\n")).unwrap();
        let load = ["-X1", "-vON_ERROR_STOP=1", "-f", file.to_str().unwrap()];
        self.postgres.run("psql", &self.url, &load);
    }
}

#[test]
fn nodes_take_back_what_they_served_and_issue_no_serial_twice() {
    let cluster = Cluster::start();
    let [first, second, third] = &cluster.nodes;
    let sign = |node, key, label| cluster.sign(node, key, label).send().expect(200).json();
    let (stolen, good) = (sign(first, 1, "stolen"), sign(first, 2, "good"));
    let mut lost = Value::Null;
    cluster.turn_back_after(|| {
        let revoked = revoke(&first.url, &cluster.alice, &stolen);
        revoked.send().expect(200);
        sign(first, 3, "lost");
        lost = sign(third, 5, "lost elsewhere");
        cluster.wait_for_agreement();
    });

    // This node has never seen the lost serial.
    assert!(serial(&sign(second, 4, "next")) > serial(&lost));
    cluster.wait_for_agreement();
    let gauge = |value: u8| {
        for node in &cluster.nodes {
            let line = format!("sshca_portal_unconfirmed_rollback {value}");
            wait_until(&line, || node.get("/metrics").send().text().contains(&line));
        }
    };
    gauge(1);
    for node in &cluster.nodes {
        assert!(is_refused(node, &stolen) && !is_refused(node, &good));
        node.wait_for_log("the ledger went back in time");
    }
    let report = &cluster.desk.cli_json(&["status"])["rollback"];
    assert_eq!(report["last_lost_serial"], lost["serial"]);
    let page = || first.get("/ssh/admin").bearer(&cluster.alice).send().text();
    assert!(page().contains("went back in time"));
    let jumps =
        "SELECT COUNT(*) FROM audit WHERE action = 'recover' AND detail LIKE '%go on from%'";
    assert_eq!(cluster.sql(jumps), "1");

    cluster.desk.cli(&["confirm-recovery"]);
    gauge(0);
    assert!(!page().contains("went back in time"));
}
