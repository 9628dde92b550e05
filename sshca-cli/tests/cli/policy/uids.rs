//! The UIDs that the CA gives to people.

use super::*;

/// As hosts get them.
fn published_uids(ca: &Ca) -> Vec<(String, Option<u32>)> {
    ca.ok(&words("publish www --with-policy"));
    let file = ca.read("www/ssh/policy");
    let (document, _) = sshca_policy::Document::verify(file.as_bytes()).unwrap();
    let people = document.roster.people().unwrap().into_iter();
    people.map(|it| (it.user, it.uid)).collect()
}

fn uid_of(ca: &Ca, user: &str) -> Option<u32> {
    let found = published_uids(ca).into_iter().find(|it| it.0 == user);
    found.unwrap().1
}

fn for_users(top: &str, users: &str) -> String {
    format!(
        "version = 1\n{top}\n[[rule]]\nname = 'own'\nusers = {:?}\nhosts = '*'\naccounts = ['$uid']\n\
         [[rule]]\nname = 'shared'\nusers = ['robot']\nhosts = '*'\naccounts = ['deploy']",
        words(users)
    )
}

#[test]
fn a_uid_is_given_once_and_stays_its_users() {
    let ca = Ca::new();
    assert_ends(
        &ca,
        "policy set-uid cleo 70001",
        0,
        "cleo has the UID 70001",
    );
    apply(&ca, &for_users("", "ann bob cleo jo@example.com"));
    let uids = Vec::from_iter(published_uids(&ca).into_iter().map(|it| it.1));
    assert_eq!(uids, [Some(70_000), Some(70_002), Some(70_001), None, None]);
    apply(&ca, &for_users("", "bob dan"));
    assert_eq!(uid_of(&ca, "dan"), Some(70_003));
    apply(
        &ca,
        &for_users("uid-range = '65533-65536'", "ann eve fay gus"),
    );
    let uids = ["ann", "eve", "fay", "gus"].map(|it| uid_of(&ca, it));
    assert_eq!(uids, [Some(70_000), Some(65_533), Some(65_536), None]);
    assert_ends(&ca, "policy status", 0, "65533-65536 is used up");

    for (line, reason) in [
        ("gus 70002", r#""bob" has the UID 70002"#),
        ("gus 70002 --force", r#""bob" has the UID 70002"#),
        ("gus 0", "no person can have the UID 0"),
        ("gus 65534", "no person can have"),
        ("../x 2000", "no account can be named"),
    ] {
        assert_ends(&ca, &format!("policy set-uid {line}"), 1, reason);
    }
    ca.ok(&words("policy set-uid ann 1500"));
    assert_eq!(uid_of(&ca, "ann"), Some(1500));
    assert_eq!(ca.json(&words("users ann"))["uid"], 1500);
    assert_ends(&ca, "policy uids --user ann", 0, "70000  ann   retired");
    assert_ends(&ca, "audit", 0, "UID 1500, in place of 70000");
    assert_ends(&ca, "policy set-uid gus 70000", 1, "once had the UID");
    assert_ends(&ca, "policy set-uid gus 70000 --force", 0, "gus has");
}

#[test]
fn a_ledger_that_went_back_gives_no_lost_uid_again() {
    let ca = Ca::new();
    apply(&ca, &for_users("", "ann"));
    ca.ledger.turn_back_after(|| {
        apply(&ca, &for_users("", "ann bob cleo"));
        assert_eq!(uid_of(&ca, "cleo"), Some(70_002));
    });
    ca.sign(&ca.key("key"), "ann");
    apply(&ca, &for_users("", "abe ann"));
    assert_eq!(
        ["abe", "ann"].map(|it| uid_of(&ca, it)),
        [Some(70_003), Some(70_000)]
    );
    ca.ok(&words("policy set-uid cleo 70002"));
}

#[test]
fn nor_does_it_after_the_range_was_lowered() {
    let (ca, lower) = (Ca::new(), "uid-range = '40000-49999'");
    apply(&ca, &for_users("", "ann"));
    apply(&ca, &for_users(lower, "ann bob"));
    ca.ledger.turn_back_after(|| {
        apply(&ca, &for_users(lower, "ann bob eve"));
        assert_eq!(uid_of(&ca, "eve"), Some(40_001));
    });
    ca.sign(&ca.key("key"), "ann");
    apply(&ca, &for_users(lower, "abe ann bob"));
    assert_eq!(uid_of(&ca, "abe"), Some(40_002));
}

#[test]
fn nor_if_the_change_of_range_was_lost_too() {
    let ca = Ca::new();
    apply(&ca, &for_users("", "ann"));
    ca.ledger.turn_back_after(|| {
        apply(&ca, &for_users("", "ann bob"));
        apply(&ca, &for_users("uid-range = '40000-49999'", "ann bob eve"));
    });
    ca.sign(&ca.key("key"), "ann");
    apply(&ca, &for_users("", "abe ann"));
    assert_eq!(uid_of(&ca, "abe"), Some(70_002));
}
