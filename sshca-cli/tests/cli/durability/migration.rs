//! Migrating a ledger of format 1: interrupted, in a crowd, and on the way to another place.

use std::{fs, path::Path, process::Stdio};

use super::fault::{Effect, at_every_change};
use crate::{
    ledger::{Ledger, back_to_format},
    support::{Ca, succeeded},
};

const FORMAT: u64 = 5;

/// A CA with a record, a revocation and a lock that was lifted.
fn ca_in_use() -> Ca {
    let ca = Ca::new();
    ca.sign(&ca.key("key"), "alice");
    ca.ok(&["revoke", "--user=alice", "--all"]);
    ca.ok(&["unlock", "--user=alice"]);
    ca
}

/// All that a migration must leave alone.
fn contents(ca: &Ca) -> Vec<(String, String)> {
    let sql = ca.ledger.connect();
    sql.contents(|table| (!["ledger_formats", "sign_in_cutoffs"].contains(&table)).then_some("*"))
}

#[test]
fn a_migration_may_be_killed_at_any_moment() {
    interrupt_migrating(Effect::Kill);
}

#[test]
fn a_migration_may_meet_a_full_disk_at_any_moment() {
    interrupt_migrating(Effect::FullDisk);
}

fn interrupt_migrating(effect: Effect) {
    let ca = ca_in_use();
    let schema = || ca.ledger.connect().schema();
    let (stored, new, mut outcomes) = (contents(&ca), schema(), [0, 0]);
    // Each migration is a transaction of its own, so a fault may leave any whole format.
    let between = [2, 3, 4].map(|format| {
        ca.ledger.connect().execute(&back_to_format(format));
        let found = schema();
        ca.ok(&["status"]);
        found
    });
    at_every_change(&ca, effect, |fault| {
        ca.ledger.connect().execute(&back_to_format(1));
        let old = schema();
        // So that the command has a file to write too, after the migration.
        fs::remove_file(ca.path("ca/ca.pub")).unwrap();
        let (_, struck) = fault.run(&ca, &["status"]);
        let found = schema();
        let is_earlier = found == old || between.contains(&found);
        assert!(found == new || struck && is_earlier, "{found:?}");
        outcomes[usize::from(found == new)] += usize::from(struck);

        assert_eq!(ca.json(&["status"])["ledger_format"], FORMAT);
        assert_eq!(schema(), new);
        assert_eq!(contents(&ca), stored);
        struck
    });
    assert!(
        !outcomes.contains(&0),
        "no fault fell on one side of the commit"
    );
}

#[test]
fn programs_that_start_together_migrate_once_and_all_go_on() {
    let ca = ca_in_use();
    let keys: Vec<_> = (0..6).map(|n| ca.key(&format!("key{n}"))).collect();
    ca.ledger.connect().execute(&back_to_format(1));
    let start = |key: &String| {
        let mut command = ca.command(&["sign", key, "--user=bob"]);
        command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    for child in keys.iter().map(start).collect::<Vec<_>>() {
        succeeded(child.wait_with_output().unwrap());
    }
    assert_eq!(ca.json(&["status"])["certificates"]["active"], 6);
    let formats = ca
        .ledger
        .connect()
        .rows("SELECT format FROM ledger_formats");
    assert_eq!(formats.len() as u64, FORMAT - 1);
}

#[test]
fn a_ledger_that_needs_a_later_release_is_refused_and_left_alone() {
    let ca = ca_in_use();
    ca.ledger.connect().execute(&back_to_format(1));
    ca.ledger.connect().execute("UPDATE ca SET format = 99");
    let before = ca.ledger.connect().schema();
    ca.refuses(&["status"], "the ledger has format 99");
    assert_eq!(ca.ledger.connect().schema(), before);
    ca.ledger.connect().execute("UPDATE ca SET format = 1");
    assert_eq!(ca.json(&["status"])["ledger_format"], FORMAT);
}

#[test]
fn the_released_backup_is_loaded_as_format_1_and_then_migrated() {
    let ca = Ca::uninitialised();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/format-1");
    ca.write("backup", fs::read(fixture.join("backup")).unwrap());
    assert!(ca.read("backup").starts_with("sshca-backup 1\n"));
    ca.ok(&["restore", "backup"]);
    assert_eq!(ca.json(&["status"])["ledger_format"], FORMAT);
    let released = fs::read_to_string(fixture.join("certificates.jsonl")).unwrap();
    let restored = ca.ok(&["export", "certificates"]);
    assert_eq!(restored.lines().count(), released.lines().count());
    ca.ok(&["audit", "verify"]);
}

/// In a run on SQLite there is no database to move to.
#[test]
fn a_move_migrates_the_ledger_and_the_tables_that_an_earlier_move_left() {
    let ca = ca_in_use();
    if ca.ledger.is_on_postgres() {
        let records = ca.ok(&["export", "certificates"]);
        ca.ledger.connect().execute(&back_to_format(1));
        ca.ok(&["move-ledger", "--to=sqlite"]);
        ca.ledger.connect().execute(&back_to_format(1));
        let file = Ledger::in_directory(&ca.dir());
        file.connect().execute(&back_to_format(1));
        ca.ok(&["move-ledger"]);
        assert_eq!(ca.ok(&["export", "certificates"]), records);
    }
    assert_eq!(ca.json(&["status"])["ledger_format"], FORMAT);
}
