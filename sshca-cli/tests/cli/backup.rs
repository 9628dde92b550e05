//! Backups, restores and exports.

use std::{collections::BTreeMap, fs, os::unix::fs::PermissionsExt, thread};

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::support::{Ca, succeeded};

fn number(text: &Value) -> u64 {
    text.as_str().unwrap().parse().unwrap()
}

/// Every row of every table, by the engine's own account.
fn tables(ca: &Ca) -> BTreeMap<String, Vec<String>> {
    let sql = ca.ledger.connect();
    let names = sql.tables().into_iter();
    let mut tables: BTreeMap<_, _> = names.map(|name| (name, Vec::new())).collect();
    for (table, row) in sql.contents(|_| Some("*")) {
        tables.get_mut(&table).unwrap().push(row);
    }
    tables
}

#[test]
fn a_restore_brings_back_every_table_and_file() {
    let ca = Ca::new();
    ca.sign(&ca.key("a"), "alice");
    ca.ok(&["revoke", "--key", "a.pub"]);
    ca.ok(&["revoke", "--user", "bob", "--all"]);
    ca.ok(&["config", "set", "audit-syslog", "false"]);
    ca.write("ca/portal.toml", "# portal");
    ca.write("ca/keys/other", [0, 255]);
    assert!(ca.notices(&["backup", "b"]).contains("not the files named"));
    let before = tables(&ca);
    let summary = ca.json(&["backup", "b"]);
    let mode = |name| ca.path(name).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(mode("b"), 0o600);
    ca.refuses(&["restore", "b"], "never overwritten");
    ca.refuses(&["backup", "ca/ledger.db"], "is not a backup");
    ca.refuses(&["backup", &ca.ledger_file()], "is not a backup");
    ca.ledger.lose(&ca.path("old"));

    ca.ok(&["restore", "b"]);
    let after = tables(&ca);
    assert!(before["audit"].len() > 1);
    for (name, old) in &before {
        assert_eq!(summary["rows"][name], old.len(), "{name}");
        // A restore moves the counters.
        let is_kept = |row| name == "ca" || after[name].contains(row);
        assert!(old.iter().all(is_kept), "{name}");
    }
    for files in ["keys", "portal.toml", "ca.pub", "revoked_keys", "bundle"] {
        let both = [format!("old/{files}"), format!("ca/{files}")];
        succeeded(
            ca.tool("diff", &["-r", &both[0], &both[1]])
                .output()
                .unwrap(),
        );
    }
    assert_eq!((mode("ca"), mode("ca/keys/other")), (0o700, 0o600));
    ca.ok(&["audit", "verify"]);
}

#[test]
fn a_bad_backup_restores_nothing() {
    let ca = Ca::new();
    ca.ok(&["backup", "b"]);
    ca.lose();
    let good = ca.read("b");
    let body = &good[..good.rfind("{\"sha256\"").unwrap()];
    let sealed = |body: String| {
        let sum = hex::encode(Sha256::digest(&body));
        format!("{body}{{\"sha256\":\"{sum}\"}}\n")
    };
    let settings = body.lines().find(|line| line.contains("\"settings\""));
    for (bad, reason) in [
        (String::new(), "not an sshca backup"),
        (good.replacen("backup 5", "backup 99", 1), "format 99"),
        (
            good.replacen("backup 5", "backup 1", 1),
            "a table is not as its format has it",
        ),
        (body.to_owned(), "cut off"),
        (good[..good.len() / 2].to_owned(), "cut off"),
        (good.replace("made the CA", "made the CB"), "checksum"),
        (format!("{good}\n"), "follows its end"),
        (
            sealed(body.replace("\"root-", "\"../../../root-")),
            "name is not allowed",
        ),
        (
            sealed(body.replace("\"settings\"", "\"x; --\"")),
            "a table is not",
        ),
        (
            sealed(body.replace(&format!("{}\n", settings.unwrap()), "")),
            "lacks the table",
        ),
        (
            sealed(body.replacen("\"created_at\":", "\"created_at\":9", 1)),
            "set the clock",
        ),
    ] {
        ca.write("bad", bad);
        ca.refuses(&["restore", "bad"], reason);
        let mut left = fs::read_dir(ca.dir()).into_iter().flatten().flatten();
        assert!(left.all(|file| file.file_name() == "lock"), "{reason}");
    }
    let other = Ca::new();
    let foreign = other.path("ca/bundle");
    ca.refuses(
        &["restore", "b", "--merge", foreign.to_str().unwrap()],
        "wrong signer",
    );
    ca.write("resealed", sealed(body.to_owned()));
    ca.ok(&["restore", "resealed"]);
}

#[test]
fn an_encrypted_backup_needs_its_passphrase_and_all_its_bytes() {
    let ca = Ca::new();
    let pin = ca.json(&["status"])["pin"].clone();
    ca.write("right", "correct horse\n");
    ca.write("wrong", "battery\n");
    ca.write("empty", "\n");
    let flag = "--backup-passphrase-file";
    ca.refuses(&["backup", "b", "--encrypt", flag, "empty"], "is empty");
    ca.ok(&["backup", "b", "--encrypt", flag, "right"]);
    let bytes = fs::read(ca.path("b")).unwrap();
    assert!(bytes.starts_with(b"age-encryption.org/v1\n-> scrypt "));
    assert!(!String::from_utf8_lossy(&bytes).contains("made the CA"));
    ca.write("cut", &bytes[..bytes.len() - 1]);
    ca.lose();
    ca.refuses(&["restore", "b", flag, "wrong"], "passphrase is wrong");
    ca.refuses(&["restore", "cut", flag, "right"], "damaged");
    ca.ok(&["restore", "b", flag, "right"]);
    assert_eq!(ca.json(&["status"])["pin"], pin);
}

#[test]
fn backups_are_consistent_while_others_sign_and_rotate() {
    let ca = Ca::new();
    let key = ca.key("a");
    let names = ["b1", "b2", "b3", "b4", "b5"];
    thread::scope(|scope| {
        scope.spawn(|| {
            for _ in names {
                ca.sign(&key, "alice");
                ca.ok(&["rotate", "root-key"]);
            }
        });
        for name in names {
            ca.ok(&["backup", name]);
        }
    });
    for name in names {
        ca.lose();
        ca.ok(&["restore", name]);
        ca.ok(&["import", "bundle", "--none"]);
        let signings = ca
            .ok(&["export", "audit"])
            .matches("\"action\":\"sign\"")
            .count();
        assert_eq!(ca.ok(&["export"]).lines().count(), signings);
        ca.ok(&["audit", "verify"]);
    }
}

#[test]
fn restoring_twice_reuses_no_serial_and_no_version() {
    let ca = Ca::new();
    let key = ca.key("a");
    ca.ok(&["backup", "b"]);
    let mut last = (0_u64, 0);
    for round in ["one", "two", "three"] {
        let serial = ca.sign(&key, "alice").parse().unwrap();
        let version = number(&ca.json(&["publish", round])["version"]);
        assert!(serial > last.0 && version > last.1);
        last = (serial, version);
        ca.lose();
        ca.ok(&["restore", "b"]);
        ca.ok(&["import", "bundle", "--none"]);
    }
}

#[test]
fn later_revocations_are_merged_and_never_silently_undone() {
    let ca = Ca::new();
    let [revoked, renewed, banned, kept] =
        ["a", "b", "c", "d"].map(|name| ca.sign(&ca.key(name), "alice"));
    ca.ok(&["publish", "older"]);
    ca.ok(&["publish", "www"]);
    ca.ok(&["backup", "backup"]);
    ca.ok(&["revoke", "--user", "alice", "--serial", &revoked]);
    let unrecorded = ca.sign("b.pub", "alice");
    ca.ok(&["revoke", "--key", "c.pub"]);
    ca.ok(&["publish", "www"]);
    ca.lose();

    assert!(
        ca.notices(&["restore", "backup"])
            .contains("import bundle FILE")
    );
    assert!(ca.ok(&["status"]).contains("import bundle FILE"));
    let held = ca.read("ca/bundle");
    ca.ok(&["krl", "rebuild"]);
    assert_eq!(ca.read("ca/bundle"), held);
    ca.refuses(&["publish", "elsewhere"], "restored from a backup");
    ca.refuses(&["import", "bundle", "older/ssh/bundle"], "give the newest");
    ca.ok(&["import", "bundle", "--none"]);
    assert_eq!(ca.status_of(&revoked), "active");

    // Publishing over the later bundle merges it after all.
    assert!(ca.notices(&["publish", "www"]).contains("went back"));
    assert_eq!(ca.status_of(&revoked), "revoked");
    assert!(
        ca.notices(&["import", "bundle", "www/ssh/bundle"])
            .contains("no roles or settings")
    );
    ca.ok(&["krl", "rebuild"]);
    ca.ok(&["publish", "www"]);
    for (serial, status) in [
        (&revoked, "revoked"),
        (&renewed, "superseded"),
        (&banned, "revoked"),
        (&kept, "active"),
    ] {
        assert_eq!(ca.status_of(serial), status);
        assert_eq!(
            ca.openssh_finds_revoked(&format!("{serial}.cert")),
            status != "active"
        );
    }
    ca.refuses(&["sign", "c.pub", "--user", "alice"], "banned");

    let certificate = format!("{unrecorded}.cert");
    assert!(!ca.openssh_finds_revoked(&certificate));
    ca.refuses(
        &["revoke", "--serial", &kept, "--unrecorded"],
        "has a record",
    );
    ca.ok(&["revoke", "--serial", &unrecorded, "--unrecorded"]);
    assert!(ca.openssh_finds_revoked(&certificate));
}

#[test]
fn a_merge_revokes_issuers_and_names_those_that_are_lost() {
    let ca = Ca::new();
    let serial = ca.sign(&ca.key("a"), "alice");
    let old = ca.json(&["status"])["issuers"][0].clone();
    ca.ok(&["backup", "b"]);
    ca.ok(&["issuer", "create", "next"]);
    ca.ok(&["issuer", "revoke", old["id"].as_str().unwrap()]);
    ca.ok(&["publish", "www"]);
    ca.lose();
    let merged = &ca.json(&["restore", "b", "--merge", "www/ssh/bundle"])["merged"];
    assert_eq!(merged["revoked_issuers"][0], old["fingerprint"]);
    assert_eq!(merged["lost_issuers"].as_array().unwrap().len(), 1);
    assert_eq!(ca.read("ca/ca.pub"), "");
    assert!(ca.openssh_finds_revoked(&format!("{serial}.cert")));
}

#[test]
fn exports_are_whole_and_harmless_in_a_spreadsheet() {
    let ca = Ca::new();
    assert_eq!(ca.ok(&["export"]), "");
    let serial = ca.sign(&ca.key("a"), "alice");
    let reason = "=1+1,\"x\"\n\u{1b}";
    ca.ok(&[
        "revoke", "--user", "alice", "--serial", &serial, "--reason", reason,
    ]);
    for (subject, column, count) in [("certificates", "revoke_reason", 1), ("audit", "reason", 3)] {
        let lines = ca.ok(&["export", subject]);
        let last: Value = serde_json::from_str(lines.lines().last().unwrap()).unwrap();
        assert_eq!(
            (lines.lines().count(), last[column].as_str()),
            (count, Some(reason))
        );

        let text = ca.ok(&["export", subject, "--format", "csv"]);
        let mut csv = csv::Reader::from_reader(text.as_bytes());
        let header = csv.headers().unwrap().clone();
        let mut names: Vec<_> = header.iter().collect();
        names.sort_unstable();
        assert_eq!(names, last.as_object().unwrap().keys().collect::<Vec<_>>());
        let row = csv.records().nth(count - 1).unwrap().unwrap();
        let place = header.iter().position(|name| name == column).unwrap();
        assert_eq!(&row[place], r#"'=1+1,"x"\n\u{1b}"#);
    }
}

#[test]
fn a_restored_root_key_rotates_only_after_the_merge() {
    let ca = Ca::new();
    ca.sign(&ca.key("a"), "alice");
    ca.ok(&["backup", "b"]);
    ca.ok(&["revoke", "--user", "alice", "--all"]);
    ca.ok(&["publish", "www"]);
    ca.lose();
    ca.ok(&["restore", "b"]);
    ca.refuses(&["rotate", "root-key"], "import bundle");
    let merged = ca.json(&["import", "bundle", "www/ssh/bundle"]);
    assert_eq!(merged["revoked"], 1);
    ca.ok(&["rotate", "root-key"]);
    ca.ok(&["publish", "www"]);
}

#[test]
fn a_replaced_roots_bundle_merges_only_if_it_adds_nothing() {
    let ca = Ca::new();
    ca.ok(&["publish", "www"]);
    ca.ok(&["backup", "stolen"]);
    ca.ok(&["rotate", "root-key"]);
    ca.ok(&["backup", "b"]);
    ca.lose();
    ca.ok(&["restore", "stolen", "--merge", "www/ssh/bundle"]);
    ca.ok(&["issuer", "revoke", "default"]);
    ca.ok(&["publish", "forged"]);
    ca.lose();

    ca.ok(&["restore", "b"]);
    ca.refuses(&["import", "bundle", "forged/ssh/bundle"], "wrong signer");
    let merged = ca.json(&["import", "bundle", "www/ssh/bundle"]);
    assert_eq!(merged["is_later"], false);
    assert_eq!(merged["lost_root"], Value::Null);
    ca.ok(&["publish", "www"]);
}
