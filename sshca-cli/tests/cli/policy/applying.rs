use serde_json::json;
use sshca_authority::{Actor, Identity, Policies, PolicyReport, PolicyRequest};
use sshca_policy::Document;

use super::*;

fn request(text: &str) -> PolicyRequest {
    let mut request = PolicyRequest::default();
    request.text = Some(text.to_owned());
    request
}

fn apply_as(ca: &Ca, name: &str, request: &PolicyRequest) -> PolicyReport {
    let (authority, actor) = (
        ca.ledger.open_authority(),
        Actor::administrator(name, "test"),
    );
    let policies = Policies::of(&authority);
    let review = policies.review(&actor, request).unwrap();
    policies.apply(&actor, review).unwrap()
}

#[test]
fn a_policy_is_versioned_and_audited_and_an_earlier_one_can_be_applied_again() {
    let ca = Ca::new();
    assert_ends(&ca, "policy show", 1, "there is no access policy yet");
    assert_eq!(reference_in(&ca, "ca/bundle"), None);
    assert_eq!(apply(&ca, POLICY)["version"], "1");
    let again = apply(&ca, POLICY);
    assert_eq!(
        (&again["unchanged"], &again["applied"], &again["version"]),
        (&json!(true), &json!(false), &json!("1"))
    );

    let second = POLICY.replace("ops = [\"olga\"]", "ops = [\"olga\", \"omar\"]\t# new");
    ca.write("second.toml", &second);
    ca.ok(&words("policy apply second.toml --reason hired"));
    assert_eq!(ca.ok(&words("policy show")), second);
    assert_eq!(ca.ok(&words("policy show 1")), POLICY);
    assert!(
        ca.ok(&words("policy show --diff"))
            .contains("-ops = [\"olga\"]\n+ops = [\"olga\", \"omar\"]")
    );
    assert_ends(
        &ca,
        "policy check omar omar@web1",
        0,
        "the rule \"ops\" allows it",
    );

    assert_ends(
        &ca,
        "policy apply --from-history 9",
        1,
        "there is no version 9",
    );
    assert_ends(&ca, "policy apply --from-history 1", 0, "as version 3");
    assert_ends(&ca, "policy check omar omar@web1", 1, "no rule allows it");
    let history = ca.json(&words("policy history"));
    assert_eq!(history["versions"][1]["reason"], "hired");
    assert_eq!(
        history["versions"][1]["changed"],
        json!([{"kind": "group", "name": "ops"}])
    );
    assert_eq!(reference_in(&ca, "ca/bundle").unwrap().version, 3);
    let trail = ca.ok(&["export", "audit"]);
    assert_eq!(
        trail.matches("\"action\":\"policy-apply\"").count(),
        3,
        "{trail}"
    );
    ca.ok(&["audit", "verify"]);
}

#[test]
fn a_mistake_or_a_failed_test_stops_it_whatever_the_flags() {
    let ca = Ca::new();
    ca.write("typo.toml", POLICY.replace("sudo =", "sudu ="));
    assert_ends(
        &ca,
        "policy apply typo.toml --force",
        1,
        "typo.toml, line 19: a rule has no key \"sudu\"",
    );
    ca.write(
        "open.toml",
        POLICY.replace("interns = [\"ivan\"]", "interns = []"),
    );
    assert_ends(
        &ca,
        "policy apply open.toml --force",
        1,
        "open.toml, line 26: this test fails",
    );
    assert_ends(
        &ca,
        "policy apply open.toml --dry-run",
        1,
        "would not be applied",
    );
    assert_eq!(ca.json(&["status"])["policy"]["version"], Value::Null);
    let trail = ca.ok(&["export", "audit"]);
    assert_eq!(
        trail
            .matches("\"action\":\"policy-apply\",\"outcome\":\"refused\"")
            .count(),
        2,
        "{trail}"
    );
    assert_eq!(apply(&ca, POLICY)["applied"], true);
}

#[test]
fn a_dry_run_shows_gains_and_losses_and_changes_nothing() {
    let ca = Ca::new();
    apply(&ca, POLICY);
    ca.write(
        "new.toml",
        POLICY.replace("[\"dave\", \"ivan\"]", "[\"dora\", \"ivan\"]"),
    );
    let before = ca.ok(&["export", "audit"]);
    let report = ca.json(&words("policy apply new.toml --dry-run"));
    let rows = report["described"]["changes"].as_array().unwrap().iter();
    let rows = Vec::from_iter(rows.map(|it| {
        format!(
            "{} {} +{} -{}",
            it["user"], it["account"], it["gained"], it["lost"]
        )
        .replace('"', "")
    }));
    assert_eq!(
        rows,
        [
            "dave dave +0 -2",
            "dave deploy +0 -2",
            "dora deploy +2 -0",
            "dora dora +2 -0"
        ]
    );
    assert_eq!(ca.ok(&["export", "audit"]), before);
    assert_eq!(ca.ok(&words("policy show")), POLICY);
}

#[test]
fn shutting_everybody_out_or_dropping_plain_principals_needs_force() {
    let ca = Ca::new();
    apply(&ca, POLICY);
    ca.write("empty.toml", "version = 1");
    assert_ends(
        &ca,
        "policy apply empty.toml",
        1,
        "nobody could reach an unregistered host",
    );
    ca.write("strict.toml", format!("plain-principals = false\n{POLICY}"));
    assert_ends(
        &ca,
        "policy apply strict.toml",
        1,
        "the CA cannot count unregistered hosts; add --force",
    );
    assert_eq!(principals(&ca, "a", "--user olga").len(), 2);

    assert_ends(&ca, "policy apply strict.toml --force", 0, "as version 2");
    assert_eq!(
        principals(&ca, "b", "--user olga"),
        [format!("{}:olga", prefix(&ca))]
    );
    assert_ends(&ca, "policy apply empty.toml --force", 0, "as version 3");
}

#[test]
fn one_administrator_cannot_undo_anothers_change_unknowingly() {
    let ca = Ca::new();
    assert!(apply_as(&ca, "ann", &request(POLICY)).applied);
    let with_denial = format!("{POLICY}\n[[deny]]\nname = \"leaver\"\nusers = [\"dave\"]\n");
    assert!(apply_as(&ca, "bea", &request(&with_denial)).applied);

    let edit = |text: &str| request(&text.replace("sudo = true", ""));
    let mut stale = edit(POLICY);
    stale.force = true;
    let refusals = apply_as(&ca, "ann", &stale).refusals.concat();
    assert!(
        refusals.contains("overwrite the denial \"leaver\", which \"bea\" changed in version 2"),
        "{refusals}"
    );
    stale.replaces = Some(1);
    let refusals = apply_as(&ca, "ann", &stale).refusals.concat();
    assert!(
        refusals.contains("is at version 2, and not at version 1"),
        "{refusals}"
    );
    assert_ends(
        &ca,
        "policy check dave deploy@web1 --label env=prod",
        1,
        "\"leaver\" forbids it",
    );

    assert!(apply_as(&ca, "ann", &edit(&with_denial)).applied);
    let mut knowing = request(POLICY);
    knowing.replaces = Some(3);
    assert!(apply_as(&ca, "bea", &knowing).applied);
}

#[test]
fn a_review_is_void_once_another_policy_is_applied_and_is_for_administrators() {
    let ca = Ca::new();
    let (authority, ann) = (
        ca.ledger.open_authority(),
        Actor::administrator("ann", "test"),
    );
    let policies = Policies::of(&authority);
    let review = || policies.review(&ann, &request("version = 1")).unwrap();
    let user = Actor::new(Identity::new("ann"), "test");
    let refusal = policies.apply(&user, review()).unwrap_err().to_string();
    assert!(refusal.contains("administrator"), "{refusal}");

    let overtaken = review();
    apply(&ca, POLICY);
    let refusal = policies.apply(&ann, overtaken).unwrap_err().to_string();
    assert!(
        refusal.contains("another policy was applied just now"),
        "{refusal}"
    );
    assert_eq!(ca.ok(&words("policy show")), POLICY);
}

#[test]
fn only_with_policy_publishes_the_names_and_later_runs_keep_them_current() {
    let ca = Ca::new();
    assert_ends(
        &ca,
        "publish www --with-policy",
        1,
        "there is no access policy yet",
    );
    apply(
        &ca,
        &format!(
            "{POLICY}\n[[rule]]\nname = \"all\"\nusers = [\"*\"]\nhosts = \"lab\"\naccounts = [\"$uid\"]\n"
        ),
    );
    assert_ends(&ca, "publish www", 0, "the access policy was not published");
    assert!(!ca.path("www/ssh/policy").exists());
    assert!(!ca.read("www/ssh/bundle").contains("olga"));

    let published = || {
        let file = ca.read("www/ssh/policy").into_bytes();
        assert!(reference_in(&ca, "www/ssh/bundle").unwrap().names(&file));
        let (document, signer) = Document::verify(&file).unwrap();
        assert_eq!(signer.to_string(), ca.json(&["status"])["pin"]);
        let users = document
            .roster
            .people()
            .unwrap()
            .into_iter()
            .map(|it| it.user);
        (document.revision, Vec::from_iter(users).join(" "))
    };
    ca.ok(&words("publish www --with-policy"));
    let (first, users) = published();
    assert_eq!(users, "dave ivan olga");
    principals(&ca, "a", "--user olga");
    ca.ok(&words("publish www"));
    assert_eq!(published().0, first, "nothing that hosts need has changed");

    principals(&ca, "b", "--user newcomer");
    ca.ok(&words("rotate root-key"));
    ca.ok(&words("publish www"));
    let (later, users) = published();
    assert!(later > first);
    assert_eq!(users, "dave ivan newcomer olga");
}

#[test]
fn a_damaged_policy_stops_no_revocation_and_can_be_replaced() {
    let ca = Ca::new();
    apply(&ca, POLICY);
    let serial = ca.sign(&ca.key("a"), "dave");
    let named = reference_in(&ca, "ca/bundle");
    ca.ledger
        .connect()
        .execute("UPDATE policy_versions SET compiled = '{'");

    ca.ok(&words("lock dave"));
    ca.ok(&words("publish www --with-policy"));
    assert!(ca.openssh_finds_revoked(&format!("{serial}.cert")));
    assert_eq!(reference_in(&ca, "www/ssh/bundle"), named);
    assert_ends(&ca, "policy status", 1, "could not be prepared for hosts");

    assert_eq!(apply(&ca, POLICY)["applied"], true);
    assert_ends(&ca, "policy status", 0, "version 2");
}
