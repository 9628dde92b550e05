//! One command, stopped at each system call that changes a file.

use std::fs;

use super::{
    fault::{COMMIT, Effect, at_every_change, is_wake_up, traced},
    witness::Witness,
};
use crate::support::{Ca, succeeded};

#[test]
fn sign_may_be_killed_at_any_moment() {
    interrupt_signing(Effect::Kill);
}

#[test]
fn sign_may_meet_a_full_disk_at_any_moment() {
    interrupt_signing(Effect::FullDisk);
}

#[test]
fn revoke_may_be_killed_at_any_moment() {
    interrupt_revoking(Effect::Kill);
}

#[test]
fn revoke_may_meet_a_full_disk_at_any_moment() {
    interrupt_revoking(Effect::FullDisk);
}

#[test]
fn a_killed_publish_leaves_whole_files_and_never_reuses_a_version() {
    let ca = Ca::new();
    let (mut witness, key) = (Witness::new(&ca), ca.key("key"));
    ca.ok(&["publish", "www"]);
    let trusted_keys = ca.read("www/ssh/ca");
    let mut last = witness.bundle("www/ssh/bundle");
    let mut listed = witness.listed_serials("www/ssh/revoked");
    at_every_change(&ca, Effect::Kill, |fault| {
        witness.sign(&key, "alice");
        let (_, struck) = fault.run(&ca, &["publish", "www"]);
        let bundle = witness.bundle("www/ssh/bundle");
        assert!(bundle.version > last.version || struck && bundle == last);
        let now_listed = witness.listed_serials("www/ssh/revoked");
        assert!(now_listed.is_superset(&listed));
        assert_eq!(ca.read("www/ssh/ca"), trusted_keys);
        (last, listed) = (bundle, now_listed);
        struck
    });
    witness.check();
    assert_eq!(listed, witness.listed_serials("ca/revoked_keys"));
    assert_eq!(fs::read_dir(ca.path("www/ssh")).unwrap().count(), 3);
}

/// A kill leaves the page cache alone, so only the order of calls shows what a power cut would keep.
/// PostgreSQL answers a commit once it is on disk, which the portal's `cluster::faults` checks.
#[test]
fn the_ledger_is_on_disk_before_anything_is_released_or_acknowledged() {
    let ca = Ca::new();
    let key = ca.key("key");
    let options = ["--trace=write,pwrite64,fsync,fdatasync,sendto,recvfrom"];
    let commands: [&[&str]; 2] = [&["sign", &key], &["revoke", "--label", "key"]];
    for args in commands {
        succeeded(traced(&ca, "trace", &options, args).output().unwrap());
        let trace = ca.read("trace");
        // Neither engine uses write, so the first is of a certificate, a derived file or a result.
        let lines = trace.lines().filter(|l| !is_wake_up(l));
        let before_release = lines.take_while(|l| !l.starts_with("write("));
        let (target, change, durable) = match ca.ledger.is_on_postgres() {
            true => (COMMIT, "sendto(", "recvfrom("),
            false => (".db-wal>", "pwrite64(", "sync("),
        };
        let is_on_log = |l: &&str| l.contains(target) || l.contains(r"NOTIFY\0C\0\0\0\vCOMMIT");
        let on_log: Vec<_> = before_release.filter(is_on_log).collect();
        assert!(on_log.iter().any(|l| l.starts_with(change)), "{trace}");
        assert!(on_log.last().unwrap().contains(durable), "{trace}");
    }
}

/// Each round supersedes the last, so that the KRL is written too.
fn interrupt_signing(effect: Effect) {
    let ca = Ca::new();
    let (mut witness, key) = (Witness::new(&ca), ca.key("key"));
    fs::create_dir(ca.path("out")).unwrap();
    witness.sign(&key, "alice");
    at_every_change(&ca, effect, |fault| {
        let args = ["sign", &key, "--user=alice", "--out=out/cert", "--json"];
        let (output, struck) = fault.run(&ca, &args);
        assert!(!output.status.success() || ca.path("out/cert").exists());
        witness.saw_output(&output);
        witness.saw_files("out");
        witness.check();
        struck
    });
    witness.check_audit_trail();
}

fn interrupt_revoking(effect: Effect) {
    let ca = Ca::new();
    let (mut witness, key) = (Witness::new(&ca), ca.key("key"));
    at_every_change(&ca, effect, |fault| {
        let serial = witness.sign(&key, "alice");
        let args = ["revoke", "--user=alice", "--serial", &serial, "--json"];
        let (output, struck) = fault.run(&ca, &args);
        witness.saw_output(&output);
        witness.check();
        if output.status.success() {
            assert_eq!(ca.status_of(&serial), "revoked");
        }
        struck
    });
    witness.check_audit_trail();
}
