//! The next command, whichever it is, mends the files that derive from the ledger.

use std::fs;

use super::witness::Witness;
use crate::support::Ca;

const DERIVED: [&str; 3] = ["ca/ca.pub", "ca/revoked_keys", "ca/bundle"];

fn derived_files(ca: &Ca) -> [Vec<u8>; 3] {
    DERIVED.map(|name| fs::read(ca.path(name)).unwrap())
}

#[test]
fn deleted_damaged_and_outdated_files_are_restored() {
    let ca = Ca::new();
    let serial = ca.sign(&ca.key("key"), "alice");
    let outdated = derived_files(&ca);
    ca.ok(&["revoke", "--user", "alice", "--serial", &serial]);
    let good = derived_files(&ca);

    for ((name, contents), outdated) in DERIVED.into_iter().zip(&good).zip(outdated) {
        let mut flipped = contents.clone();
        flipped[contents.len() / 2] ^= 1;
        let damages = [
            None,
            Some(Vec::new()),
            Some(contents[..contents.len() - 1].to_vec()),
            Some([contents, &b"\n"[..]].concat()),
            Some(flipped),
            Some(outdated),
        ];
        for damage in damages {
            match &damage {
                Some(damaged) => ca.write(name, damaged),
                None => fs::remove_file(ca.path(name)).unwrap(),
            }
            ca.ok(&["status"]);
            assert!(derived_files(&ca) == good, "{name} after {damage:?}");
        }
    }
    assert!(ca.openssh_finds_revoked(&format!("{serial}.cert")));
}

#[test]
fn every_command_repairs_even_one_that_is_refused() {
    let ca = Ca::new();
    let mut witness = Witness::new(&ca);
    witness.sign(&ca.key("key"), "alice");
    let commands = [
        ("sign key.pub --user alice", 0),
        ("token --user alice --key key.pub --host web1", 0),
        ("list", 0),
        ("show 1", 0),
        ("audit", 0),
        ("krl show", 0),
        ("krl check key.pub", 0),
        ("krl rebuild", 0),
        ("publish www", 0),
        ("revoke --user alice --serial 999", 1),
        ("revoke --user alice --all", 0),
        ("unlock --user alice", 0),
    ];
    for (line, code) in commands {
        for name in DERIVED {
            fs::remove_file(ca.path(name)).unwrap();
        }
        let output = ca.run(&line.split(' ').collect::<Vec<_>>());
        assert_eq!(output.status.code(), Some(code), "{line}: {output:?}");
        let repaired = derived_files(&ca);
        witness.check();
        assert!(derived_files(&ca) == repaired, "{line}");
    }
}

#[test]
fn a_revocation_that_cannot_reach_the_krl_fails_and_is_listed_later() {
    let ca = Ca::new();
    let serial = ca.sign(&ca.key("key"), "alice");
    let krl = ca.path("ca/revoked_keys");
    fs::remove_file(&krl).unwrap();
    fs::create_dir(&krl).unwrap();
    let revoke = ["revoke", "--user", "alice", "--serial", &serial];
    ca.refuses(&revoke, "the change is recorded");

    fs::remove_dir(&krl).unwrap();
    ca.ok(&["status"]);
    assert!(ca.openssh_finds_revoked(&format!("{serial}.cert")));
}
