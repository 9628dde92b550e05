//! Only `init` makes a CA, whole and at most once.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use super::{
    crowd::{assert_one_winner, at_once},
    fault::{Effect, at_every_change},
    witness::{Witness, pin_of},
};
use crate::support::Ca;

/// Every file under a directory, with its contents.
fn snapshot(dir: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(dir).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(snapshot(&path));
        } else {
            files.insert(path.clone(), fs::read(path).unwrap());
        }
    }
    files
}

#[test]
fn a_mistyped_directory_is_never_made_a_ca() {
    let ca = Ca::new();
    ca.sign(&ca.key("key"), "alice");
    // Beside the CA's database, an empty directory would be a node that has no keys yet.
    let nothing = Ca::uninitialised();
    let [key, empty] = [ca.path("key.pub"), nothing.path("empty")];
    fs::copy(key, nothing.path("key.pub")).unwrap();
    fs::create_dir(&empty).unwrap();
    let commands = [
        "sign key.pub --user alice",
        "token --user alice --key key.pub --host web1",
        "list",
        "show 1",
        "status",
        "audit",
        "krl show",
        "krl check key.pub",
        "krl rebuild",
        "publish www",
        "revoke --user alice --all",
        "unlock --user alice",
    ];
    for line in commands {
        let with_dir = |dir| line.split(' ').chain(["--dir", dir]).collect::<Vec<_>>();
        ca.refuses(&with_dir("typo/ca"), "there is no CA");
        nothing.refuses(&with_dir("empty"), "there is no CA");
        assert!(!ca.path("typo").exists(), "{line}");
        assert_eq!(fs::read_dir(&empty).unwrap().count(), 0, "{line}");
        ca.ok(&with_dir("ca"));
    }
}

#[test]
fn init_leaves_a_ca_and_the_remains_of_one_untouched() {
    let ca = Ca::new();
    ca.sign(&ca.key("key"), "alice");
    let assert_untouched = || {
        let before = snapshot(&ca.dir());
        ca.refuses(&["init"], "never overwritten");
        ca.refuses(&["init", "--import", "key"], "never overwritten");
        assert!(snapshot(&ca.dir()) == before);
    };
    assert_untouched();
    ca.ledger.empty_database();
    fs::remove_file(ca.path(&ca.ledger_file())).unwrap();
    assert_untouched();
}

#[test]
fn racing_inits_make_one_ca() {
    let ca = Ca::uninitialised();
    let outputs = at_once((0..20).map(|_| ca.command(&["init", "--json"])));
    let made = assert_one_winner(outputs, "never overwritten");
    let pin = pin_of(&serde_json::from_str(&made).unwrap());
    assert_eq!(pin_of(&ca.json(&["status"])), pin);
    assert_eq!(snapshot(&ca.path("ca/keys")).len(), 3);
    assert_signs(&ca, &ca.key("key"));
}

#[test]
fn a_killed_init_leaves_a_whole_ca_or_can_be_run_again() {
    let ca = Ca::uninitialised();
    let key = ca.key("key");
    let (mut whole, mut redone) = (0, 0);
    at_every_change(&ca, Effect::Kill, |fault| {
        let (_, struck) = fault.run(&ca, &["init"]);
        let again = ca.run(&["init"]);
        if again.status.success() {
            assert!(struck, "a finished CA was overwritten");
            redone += 1;
        } else {
            let message = String::from_utf8_lossy(&again.stderr);
            assert!(message.contains("never overwritten"), "{message}");
            whole += u32::from(struck);
            // The CA is built in its directory, and has not yet left for the database.
            if ca.ledger.is_on_postgres() && ca.path("ca/ledger.db").exists() {
                ca.refuses(&["status"], "`sshca-cli move-ledger`");
                ca.ok(&["move-ledger"]);
            }
        }
        assert_signs(&ca, &key);
        ca.lose();
        struck
    });
    assert!(whole > 0 && redone > 0, "{whole} whole, {redone} redone");
}

fn assert_signs(ca: &Ca, key: &str) {
    let mut witness = Witness::new(ca);
    witness.sign(key, "alice");
    witness.check_after_repair();
}
