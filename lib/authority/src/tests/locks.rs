//! Locks in the bundle.

use sshca_formats::IdentityDigest;

use super::{TestCa, admin, request};
use crate::{Actor, Applicant, Refusal, RevocationTarget, store::Purpose};

const ISSUER: &str = "https://op.example.com";

fn lock(test: &TestCa, user: &str) {
    let target = RevocationTarget::User;
    test.ca.revoke(&admin(), user, &target, None).unwrap();
}

fn lists_name(test: &TestCa, name: &str) -> bool {
    test.bundle().locks.contains(&IdentityDigest::of_name(name))
}

fn lists_subject(test: &TestCa, subject: &str) -> bool {
    let subject = IdentityDigest::of_subject(ISSUER, subject);
    test.bundle().locks.contains(&subject)
}

#[test]
fn a_lock_lists_the_name_and_its_subjects_until_it_is_lifted() {
    let test = TestCa::new();
    let link = |subject, user| test.ca.link_identity(&admin(), ISSUER, subject, user);
    link("before", "alice").unwrap();
    link("other", "bob").unwrap();
    lock(&test, "alice");
    assert!(test.ca.bundle_state().unwrap().pressing_changes > 0);
    assert!(lists_name(&test, "ALICE") && lists_subject(&test, "before"));
    assert!(!lists_name(&test, "bob") && !lists_subject(&test, "other"));
    link("after", "alice").unwrap();
    assert!(lists_subject(&test, "after"));
    let file = String::from_utf8(test.ca.host_files().unwrap().bundle).unwrap();
    assert!(!file.contains("alice") && !file.contains(ISSUER));

    test.ca.unlock(&admin(), "alice", None).unwrap();
    assert!(test.ca.bundle_state().unwrap().pressing_changes > 0);
    assert!(test.bundle().locks.is_empty());
}

#[test]
fn a_merged_lock_stays_listed_until_its_name_is_unlocked() {
    let test = TestCa::new();
    lock(&test, "bob");
    let mut later = test.bundle();
    later.version += 10;
    let subject = IdentityDigest::of_subject(ISSUER, "a1");
    later.locks.add("alice", [subject]);
    let root = test.ca.ledger.read(|tx| tx.current_key(Purpose::Root));
    let root = test.ca.keys.signer(&root.unwrap()).unwrap();
    let merged = test.ca.merge_bundle(&admin(), &later.sign(&*root).unwrap());
    assert_eq!(merged.unwrap().nameless_locks, 1);
    test.ca.rebuild_krl(&admin()).unwrap();
    assert!(lists_name(&test, "alice") && lists_subject(&test, "a1"));

    test.ca.unlock(&admin(), "alice", None).unwrap();
    assert!(!lists_name(&test, "alice") && !lists_subject(&test, "a1"));
    assert!(lists_name(&test, "bob"));
    assert!(test.ca.unlock(&admin(), "alice", None).is_err());
}

#[test]
fn a_merge_does_not_make_an_unlock_look_later_than_a_lost_lock() {
    let test = TestCa::new();
    lock(&test, "alice");
    test.ca.unlock(&admin(), "alice", None).unwrap();
    let root = test.ca.ledger.read(|tx| tx.current_key(Purpose::Root));
    let root = test.ca.keys.signer(&root.unwrap()).unwrap();
    let mut lost = test.bundle();
    // All in one second, so that each change counts as one second after the one before.
    for user in ["bob", "alice"] {
        lost.version += 10;
        lost.audit_head = None;
        lost.locks.add(user, []);
        lost.locks.note_changes([(user, test.ca.now())]);
        let file = lost.sign(&*root).unwrap();
        test.ca.merge_bundle(&admin(), &file).unwrap();
        assert!(lists_name(&test, user));
    }
    test.ca.unlock(&admin(), "alice", None).unwrap();
    assert!(lost.locks.dropped_by(&test.bundle().locks, 0).is_empty());
}

#[test]
fn a_request_that_a_locked_administrator_still_has_waiting_is_refused() {
    let test = TestCa::new();
    let at_the_directory = Actor::administrator("mallory", "test");
    let signed_in = Actor::signed_in(at_the_directory.identity().clone(), "test");
    let sign = |key| test.ca.sign(&signed_in, &[request("bob", key, 60)]);
    sign(1).unwrap().remove(0).unwrap();
    lock(&test, "Mallory");

    let refusal = sign(2).unwrap().remove(0).unwrap_err();
    assert!(matches!(refusal, Refusal::UserLocked(user) if user == "mallory"));
    let refusal = test.ca.unlock(&signed_in, "mallory", None).unwrap_err();
    assert!(refusal.to_string().contains("is locked"), "{refusal}");
    test.ca.unlock(&at_the_directory, "mallory", None).unwrap();
    sign(2).unwrap().remove(0).unwrap();
}

#[test]
fn a_lock_on_an_unused_name_does_not_open_it_to_a_newcomer() {
    let test = TestCa::new();
    let mut shared = request("alice", 1, 60);
    shared.principals = vec!["deploy".to_owned()];
    test.sign_all(&[shared]);
    for (name, reason) in [("deploy", "principal of another"), ("jane", "is locked")] {
        lock(&test, &name.to_uppercase());
        let mut applicant = Applicant::new(ISSUER, name, Ok(name.to_owned()));
        applicant.adopts = true;
        let refusal = test.ca.admit(&applicant, "test").unwrap_err().to_string();
        assert!(refusal.contains(reason), "{refusal}");
    }
}
