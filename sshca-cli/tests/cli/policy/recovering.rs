//! The policy through an upgrade, a restore, and a ledger that went back in time.

use super::*;
use crate::ledger::back_to_format;

#[track_caller]
fn assert_withheld(ca: &Ca, prefix: &str, version: u64) {
    assert_ends(
        ca,
        "policy status",
        1,
        "hosts keep the policy that they have",
    );
    assert_ends(
        ca,
        "policy check olga olga@web1",
        1,
        "the ledger went back in time",
    );
    assert_eq!(
        principals(ca, "after", "--user olga")[1],
        format!("{prefix}:olga")
    );
    let (serial, before) = (
        ca.sign(&ca.key("stolen"), "dave"),
        ca.read("www/ssh/policy"),
    );
    ca.ok(&words(&format!("revoke --user dave --serial {serial}")));
    ca.ok(&words("publish www"));
    assert!(ca.openssh_finds_revoked(&format!("{serial}.cert")));
    let named = reference_in(ca, "www/ssh/bundle").unwrap();
    assert_eq!(
        (named.hash, named.version, named.prefix.as_str()),
        (None, version, prefix)
    );
    assert_eq!(ca.read("www/ssh/policy"), before);

    assert_eq!(apply(ca, POLICY)["version"], (version + 1).to_string());
    ca.ok(&words("publish www"));
    let again = reference_in(ca, "www/ssh/bundle").unwrap();
    assert!(again.names(ca.read("www/ssh/policy").as_bytes()));
    assert_eq!(again.prefix, prefix);
    let (lost, _) = sshca_policy::Document::verify(before.as_bytes()).unwrap();
    assert!(again.revision > lost.revision);
}

#[test]
fn a_ledger_from_before_the_first_policy_takes_the_prefix_back_and_publishes_none() {
    let ca = Ca::new();
    let mut drawn = String::new();
    ca.ledger.turn_back_after(|| {
        apply(&ca, POLICY);
        apply(&ca, &format!("{POLICY}# edited"));
        ca.ok(&words("publish www --with-policy"));
        drawn = prefix(&ca);
    });
    assert_withheld(&ca, &drawn, 2);
}

#[test]
fn a_ledger_with_an_older_policy_does_not_publish_that() {
    let ca = Ca::new();
    apply(&ca, POLICY);
    let drawn = prefix(&ca);
    ca.ledger.turn_back_after(|| {
        apply(
            &ca,
            &format!("{POLICY}[[deny]]\nname = 'leaver'\nusers = ['dave']"),
        );
        ca.ok(&words("publish www --with-policy"));
    });
    assert_withheld(&ca, &drawn, 2);
}

#[test]
fn plain_principals_do_not_come_back_with_an_older_ledger() {
    let ca = Ca::new();
    ca.ledger.turn_back_after(|| {
        ca.write("strict.toml", format!("plain-principals = false\n{POLICY}"));
        ca.ok(&words("policy apply strict.toml --force"));
    });
    assert_eq!(
        principals(&ca, "a", "--user olga"),
        [format!("{}:olga", prefix(&ca))]
    );
}

#[test]
fn a_restored_ca_has_its_history_and_publishes_no_policy_until_one_is_applied() {
    let ca = Ca::new();
    apply(&ca, POLICY);
    let drawn = prefix(&ca);
    ca.ok(&words("backup early.backup"));
    apply(&ca, &format!("{POLICY}# edited"));
    ca.ok(&words("publish www --with-policy"));
    ca.lose();
    ca.ok(&words("restore early.backup"));
    ca.ok(&words("import bundle www/ssh/bundle"));
    assert_eq!(ca.ok(&words("policy show")), POLICY);
    assert_withheld(&ca, &drawn, 2);
}

#[test]
fn a_restored_ca_takes_no_policy_before_the_newest_bundle() {
    let ca = Ca::new();
    ca.ok(&words("backup early.backup"));
    apply(&ca, POLICY);
    let drawn = prefix(&ca);
    ca.ok(&words("publish www --with-policy"));
    ca.lose();
    ca.ok(&words("restore early.backup"));
    ca.write("again.toml", POLICY);
    assert_ends(&ca, "policy apply again.toml --force", 1, "import bundle");
    ca.ok(&words("import bundle www/ssh/bundle"));
    assert_withheld(&ca, &drawn, 1);
}

#[test]
fn a_user_with_only_api_tokens_keeps_the_groups_of_the_newest_through_the_upgrade() {
    let ca = Ca::new();
    for group in ["first", "second", "expired"] {
        ca.ok(&words(&format!(
            "api-token create --user bot --group {group}"
        )));
    }
    let sql = ca.ledger.connect();
    sql.execute(
        "UPDATE credentials SET created_at = created_at - 100 WHERE group_names LIKE '%first%';
         UPDATE credentials SET created_at = created_at + 100, valid_until = 1 WHERE group_names LIKE '%expired%'",
    );
    sql.execute(&back_to_format(1));
    let groups = || {
        ca.ledger
            .open_authority()
            .known_user("bot")
            .unwrap()
            .unwrap()
            .groups
    };
    assert_eq!(groups(), ["second"]);
    ca.ok(&words("api-token create --user bot --group ops"));
    assert_eq!(groups(), ["second"]);
}
