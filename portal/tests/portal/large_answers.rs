//! Answers that are sent a part at a time, and readers that stall.

use std::{
    fs,
    io::{BufRead, BufReader, Read},
    process::{Command, Stdio},
};

use serde_json::Value;

use crate::{
    accounts::token,
    serving::{revoke_laptop, sign_laptop},
    support::{Portal, Site, cli_program},
};

/// Gives alice records with the serials 1 to `count`, of which every tenth is superseded.
fn fill(site: &Site, count: u64) {
    sign_laptop(site);
    let numbers = format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})"
    );
    site.ledger.connect().execute(&format!(
        "{numbers} INSERT INTO certificates (id, serial, issuer_id, first_serial, user_name, label, kind, key_id,
             principals, issued_at, valid_from, valid_until, state, standalone)
         SELECT n, n, issuer_id, n, user_name, 'copy', kind, key_id, principals, issued_at, valid_from, valid_until,
             CASE WHEN n % 10 = 0 THEN 'superseded' ELSE 'issued' END, 1 FROM numbers, certificates WHERE id = 1;
         UPDATE ca SET next_serial = {count} + 1"
    ));
}

#[test]
fn a_long_list_comes_in_parts_and_is_the_same_json() {
    let portal = Portal::start("");
    let alice = token(&portal, "alice", &[]);
    let list = || portal.get("/ssh/mycerts").bearer(&alice).send().expect(200);
    let empty = list();
    assert_eq!(empty.text(), r#"{"certificates":[]}"#);
    assert_eq!(empty.header("content-length"), Some("19"));

    fill(&portal, 1500);
    let long = list();
    assert_eq!(long.header("transfer-encoding"), Some("chunked"));
    assert_eq!(long.header("content-type"), Some("application/json"));
    let json = long.json();
    assert_eq!(long.text(), json.to_string());
    let serial = |entry: &Value| entry["serial"].as_str().unwrap().parse::<u64>().unwrap();
    let entries = json["certificates"].as_array().unwrap();
    let expected = (1..=1500).rev().filter(|serial| serial % 10 != 0);
    assert!(entries.iter().map(serial).eq(expected));
}

#[test]
fn an_export_that_waits_for_its_reader_holds_no_snapshot_and_still_shows_one_moment() {
    let site = Site::new();
    fill(&site, 1000);
    let sql = site.ledger.connect();
    sql.execute(
        "INSERT INTO audit (sequence, time, actor, via, action, outcome, detail, hash)
         SELECT id + 10, issued_at, 'ada', 'test', 'sign', 'ok', key_id, key_id FROM certificates",
    );
    let stalled = |subject| {
        let mut export = Command::new(cli_program());
        export
            .args(["export", subject])
            .env("SSHCA_DIR", site.dir());
        export.env_remove("SSHCA_DATABASE");
        export.envs(site.database.iter().map(|url| ("SSHCA_DATABASE", url)));
        let mut child = export.stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        assert!(!output.fill_buf().unwrap().is_empty());
        (child, output)
    };
    let exports = [("certificates", 1000), ("audit", 1002)].map(|(it, rows)| (stalled(it), rows));

    site.cli(&["revoke", "--user=alice", "--serial=999"]);
    // Both give 0 only if no snapshot is open.
    let open = match site.ledger.is_on_postgres() {
        true => {
            "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle in transaction'"
        }
        false => "PRAGMA wal_checkpoint(TRUNCATE)",
    };
    assert_eq!(sql.rows(open)[0][0].as_deref(), Some("0"));
    for ((mut child, mut output), rows) in exports {
        assert_eq!(child.try_wait().unwrap(), None);
        let mut text = String::new();
        output.read_to_string(&mut text).unwrap();
        assert!(child.wait().unwrap().success());
        assert_eq!(text.lines().count(), rows);
        assert!(!text.contains(r#""revoked""#) && !text.contains(r#""revoke""#));
    }
}

mod sqlite_file {
    use super::*;

    #[test]
    fn after_a_clean_stop_the_one_file_holds_every_record() {
        let mut portal = Portal::start("");
        sign_laptop(&portal);
        revoke_laptop(&portal);
        let log = portal.dir().join("ledger.db-wal");
        assert_ne!(fs::metadata(&log).unwrap().len(), 0);
        portal.signal("TERM");
        assert!(portal.wait_for_exit().success());

        assert_eq!(fs::metadata(&log).map_or(0, |it| it.len()), 0);
        fs::copy(portal.dir().join("ledger.db"), portal.path("copy.db")).unwrap();
        let copy = rusqlite::Connection::open(portal.path("copy.db")).unwrap();
        let state = copy.query_row("SELECT state FROM certificates", [], |row| row.get(0));
        assert_eq!(state, Ok("revoked".to_owned()));
    }
}
