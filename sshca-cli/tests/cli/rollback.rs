//! A ledger that goes back in time with no `restore`, as when an older copy is put in its place.

use std::fs;

use serde_json::Value;

use crate::support::Ca;

const WENT_BACK: &str = "the ledger went back in time";

fn number(text: &Value) -> u64 {
    text.as_str().unwrap().parse().unwrap()
}

fn version(ca: &Ca) -> u64 {
    number(&ca.json(&["status"])["bundle_version"])
}

fn is_refused(ca: &Ca, serial: &str) -> bool {
    ca.openssh_finds_revoked(&format!("{serial}.cert"))
}

fn recoveries(ca: &Ca) -> usize {
    let trail = ca.ok(&["export", "audit"]);
    trail.matches("\"action\":\"recover\"").count()
}

/// Like a snapshot of the whole machine, which leaves nothing in the directory to tell.
fn turn_directory_back_after(ca: &Ca, work: impl FnOnce()) {
    let names = ["bundle", "revoked_keys", "last-commit"].map(|name| ca.dir().join(name));
    let earlier = names.each_ref().map(|path| fs::read(path).unwrap());
    ca.ledger.turn_back_after(work);
    for (path, contents) in names.iter().zip(earlier) {
        fs::write(path, contents).unwrap();
    }
}

#[test]
fn the_first_command_takes_back_what_the_directorys_bundle_has() {
    let ca = Ca::new();
    let [revoked, banned, kept] = ["a", "b", "c"].map(|name| ca.sign(&ca.key(name), "alice"));
    let locked = ca.sign(&ca.key("d"), "dave");
    assert!(!ca.notices(&["status"]).contains(WENT_BACK));
    let mut lost = String::new();
    ca.ledger.turn_back_after(|| {
        ca.ok(&["revoke", "--user", "alice", "--serial", &revoked]);
        ca.ok(&["revoke", "--key", "b.pub"]);
        ca.ok(&["revoke", "--user", "dave", "--all"]);
        ca.ok(&["revoke", "--user", "newcomer", "--all"]);
        lost = ca.read("ca/bundle");
    });

    assert!(ca.notices(&["status"]).contains(WENT_BACK));
    for serial in [&revoked, &banned, &locked] {
        assert_eq!(ca.status_of(serial), "revoked");
        assert!(is_refused(&ca, serial));
        let last = &ca.json(&["audit", "--serial", serial])["entries"][0];
        assert_eq!([&last["action"], &last["actor"]], ["revoke", "sshca"]);
    }
    assert!(!is_refused(&ca, &kept));
    ca.refuses(&["sign", "b.pub", "--user", "alice"], "banned");
    for user in ["dave", "newcomer"] {
        ca.refuses(&["sign", &ca.key(user), "--user", user], "locked");
    }
    ca.ok(&["unlock", "--user", "newcomer"]);
    ca.sign("newcomer.pub", "newcomer");

    let merged = &ca.json(&["status"])["rollback"]["merged"];
    assert_eq!(merged["locked_users"][0], "dave");
    assert_eq!([&merged["banned_keys"], &merged["nameless_locks"]], [1, 1]);
    let lost_version = number(&merged["bundle_version"]);
    assert!(version(&ca) > lost_version + 1_000_000);
    assert_eq!(ca.read(&format!("ca/lost-bundle-{lost_version}")), lost);
    ca.ok(&["audit", "verify"]);
    assert_eq!(recoveries(&ca), 1);

    assert!(ca.ok(&["status"]).contains("API tokens that were revoked"));
    ca.ok(&["confirm-recovery"]);
    assert_eq!(ca.notices(&["status"]), "");
    ca.refuses(&["confirm-recovery"], "no recovery to confirm");
}

#[test]
fn no_serial_is_issued_twice_although_no_bundle_knew_it() {
    let ca = Ca::new();
    let renewed = ca.sign(&ca.key("a"), "alice");
    let mut lost = Vec::new();
    ca.ledger.turn_back_after(|| {
        lost = vec![ca.sign(&ca.key("b"), "bob"), ca.sign("a.pub", "alice")];
    });
    let next = ca.sign(&ca.key("c"), "carol");
    assert!(next.parse::<u64>().unwrap() > lost[1].parse().unwrap());
    assert!(is_refused(&ca, &renewed) && !is_refused(&ca, &lost[1]));
    let expected = format!("serials {} to {} still work", lost[0], lost[1]);
    assert!(ca.ok(&["status"]).contains(&expected));
}

#[test]
fn a_locked_user_gets_nothing_even_from_the_command_that_notices() {
    let ca = Ca::new();
    ca.sign(&ca.key("a"), "alice");
    ca.ledger
        .turn_back_after(|| drop(ca.ok(&["revoke", "--user", "alice", "--all"])));
    ca.refuses(&["sign", &ca.key("b"), "--user", "alice"], "locked");
    ca.sign("b.pub", "bob");
}

#[test]
fn publishing_finds_a_fork_that_has_overtaken_the_lost_version() {
    let ca = Ca::new();
    let serial = ca.sign(&ca.key("a"), "alice");
    let mut published = 0;
    turn_directory_back_after(&ca, || {
        ca.ok(&["revoke", "--user", "alice", "--serial", &serial]);
        published = number(&ca.json(&["publish", "www"])["version"]);
    });
    while version(&ca) <= published {
        ca.ok(&["krl", "rebuild"]);
    }
    assert!(!is_refused(&ca, &serial));
    let notices = ca.notices(&["publish", "www"]);
    assert!(notices.contains("from the published bundle"), "{notices}");
    assert!(is_refused(&ca, &serial));
    let certificate = format!("{serial}.cert");
    let published = ca.run(&["krl", "check", "--krl", "www/ssh/revoked", &certificate]);
    assert!(String::from_utf8_lossy(&published.stdout).contains("REVOKED"));
}

#[test]
fn replaying_a_genuine_bundle_brings_back_no_lock_that_was_lifted() {
    let ca = Ca::new();
    ca.sign(&ca.key("a"), "alice");
    ca.ok(&["revoke", "--user", "bob", "--all"]);
    ca.ok(&["publish", "own"]);
    ca.ok(&["unlock", "--user", "bob"]);
    turn_directory_back_after(&ca, || {
        ca.ok(&["revoke", "--user", "alice", "--all"]);
        ca.ok(&["publish", "lost"]);
    });
    let merged = ca.json(&["import", "bundle", "lost/ssh/bundle"]);
    assert_eq!(merged["locked_users"][0], "alice");
    ca.ok(&["confirm-recovery"]);
    ca.ok(&["unlock", "--user", "alice"]);

    let mut last = ca.sign(&ca.key("b"), "alice").parse::<u64>().unwrap();
    for place in ["own", "lost"] {
        ca.ok(&["import", "bundle", &format!("{place}/ssh/bundle")]);
        assert!(!ca.notices(&["publish", place]).contains(WENT_BACK));
        for user in ["alice", "bob"] {
            let key = ca.key(&format!("{place}-{user}"));
            last += 1;
            assert_eq!(ca.sign(&key, user), last.to_string());
        }
    }
}

#[test]
fn a_bundle_of_a_replaced_root_key_is_not_merged() {
    let ca = Ca::new();
    let serial = ca.sign(&ca.key("a"), "alice");
    turn_directory_back_after(&ca, || {
        ca.ok(&["revoke", "--key", "a.pub"]);
        ca.ok(&["publish", "stolen"]);
    });
    ca.ok(&["rotate", "root-key"]);
    ca.write("ca/bundle", ca.read("stolen/ssh/bundle"));
    assert!(!ca.notices(&["status"]).contains(WENT_BACK));
    ca.refuses(&["publish", "stolen"], "would undo them");
    assert!(!is_refused(&ca, &serial));
}

#[test]
fn a_lost_rotation_of_the_root_key_is_taken_back_if_the_key_is_there() {
    for is_there in [true, false] {
        let ca = Ca::new();
        let [revoked, later] = ["a", "b"].map(|name| ca.sign(&ca.key(name), "alice"));
        let mut pin = Value::Null;
        ca.ledger.turn_back_after(|| {
            ca.ok(&["rotate", "root-key"]);
            ca.ok(&["rotate", "root-key"]);
            ca.ok(&["revoke", "--key", "a.pub"]);
            pin = ca.json(&["status"])["pin"].clone();
        });
        if !is_there {
            let mut remove = ca.tool("sh", &["-c", "rm ca/keys/root-*"]);
            assert!(remove.status().unwrap().success());
        }
        let status = ca.json(&["status"]);
        assert_eq!(recoveries(&ca), 1);
        assert_eq!(is_refused(&ca, &revoked) && status["pin"] == pin, is_there);
        if is_there {
            assert_eq!(status["earlier_pins"].as_array().unwrap().len(), 2);
            ca.ok(&["revoke", "--key", "b.pub"]);
            ca.ok(&["publish", "www"]);
            assert!(is_refused(&ca, &later));
        } else {
            assert_eq!(status["rollback"]["merged"]["lost_root"], pin);
            ca.refuses(&["confirm-recovery"], "root key");
        }
    }
}

#[test]
fn a_damaged_note_of_the_last_commit_raises_no_alarm() {
    let ca = Ca::new();
    let key = ca.key("a");
    ca.sign(&key, "alice");
    let note = ca.read("ca/last-commit");
    let torn = note.replace("\"sequence\":", "\"sequence\":9");
    for damaged in ["", &torn, &note[..100]] {
        ca.write("ca/last-commit", damaged);
        ca.sign(&key, "alice");
    }
    assert_eq!(recoveries(&ca), 0);
}
