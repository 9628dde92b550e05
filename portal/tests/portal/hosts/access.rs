use super::*;
use crate::support::Site;

const RULES: &str = r#"
[[rule]]
groups = ["ops"]
host-groups = ["*"]
sudo = true

[[rule]]
groups = ["dev"]
host-groups = ["staging"]

[[rule]]
users = ["bob"]
host-groups = ["prod"]
accounts = ["deploy"]
"#;

#[test]
fn the_same_rules_answer_hosts_and_issue_signed_tokens() {
    let portal = Portal::start(RULES);
    let prod = ("db1", Some(enrol(&portal, "db1", "prod")));
    let staging = ("web1", Some(enrol(&portal, "web1", "staging")));
    let unknown = ("other", None);
    let alice = person(&portal, "alice", &["--group", "ops"]);
    let bob = person(&portal, "bob", &["--group", "dev"]);
    let admin = person(&portal, "carol", &["--admin", "--group", "dev"]);
    for (who, account, (name, host), login, sudo) in [
        (&alice, "alice", &prod, true, true),
        (&alice, "alice", &unknown, true, true),
        (&alice, "bob", &prod, false, false),
        (&bob, "bob", &staging, true, false),
        (&bob, "bob", &prod, false, false),
        (&bob, "deploy", &prod, true, false),
        (&bob, "bob", &unknown, false, false),
        (&admin, "carol", &staging, true, true),
        (&admin, "deploy", &prod, false, false),
        (&admin, "root", &staging, false, false),
    ] {
        let case = format!("serial {} as {account} on {name}", who.serial);
        for (service, allowed) in [("sshd", login), ("sudo", sudo)] {
            let wish = json!({"fingerprint": who.fingerprint, "host": name, "account": account, "service": service});
            let status = ask_token(&portal, who, wish).status;
            assert_eq!(status, if allowed { 200 } else { 403 }, "{case}, {service}");
        }
        let Some(host) = host else { continue };
        // The name in the question is a lie, and changes nothing.
        let question = json!({"user": account, "fingerprint": who.fingerprint, "host": "web1"});
        let reply = authorize(&portal, host, question);
        assert_eq!(reply["authorized"], login, "{case}");
        assert_eq!(reply["permissions"]["sudo_allowed"] == true, sudo, "{case}");
    }
    let refusal = &audited(&portal, "authorize", "refused")[0];
    assert_eq!(refusal["actor"], "host db1");
    assert_eq!(refusal["user"], "carol");
    assert!(text(refusal, "reason").contains("no access rule"));
}

#[test]
fn without_rules_a_certificate_gives_its_principals_and_no_sudo() {
    let portal = Portal::start("");
    let host = enrol(&portal, "web1", "prod");
    let alice = person(&portal, "alice", &["--group", "dev"]);
    let ask = |body| authorize(&portal, &host, body);
    assert_eq!(
        ask(json!({"user": "deploy", "service": "sudo", "fingerprint": alice.fingerprint})),
        json!({
            "authorized": true, "user": "deploy", "login": "alice", "groups": ["dev"],
            "permissions": {"sudo_allowed": false},
            "ssh_cert_label": "laptop", "ssh_cert_serial": alice.serial,
        })
    );
    assert_eq!(ask(json!({"user": "alice"}))["authorized"], true);
    assert_eq!(ask(json!({"user": "deploy"}))["reason"], "User not found");
    let console = ask(json!({"user": "alice", "service": "login"}));
    assert_eq!(console["reason"], "Access denied by rule");
    portal.cli(&["api-token", "create", "--user", "bob"]);
    assert_eq!(
        ask(json!({"user": "bob"}))["reason"],
        "Access denied by rule"
    );
    assert_eq!(audited(&portal, "authorize", "refused").len(), 3);

    for (body, message) in [
        (json!([]), "Invalid JSON"),
        (json!({}), "Missing user parameter"),
        (
            json!({"user": "alice", "fingerprint": "MD5:aa"}),
            "Malformed",
        ),
        (json!({"user": "alice", "fingerprint": [1]}), "Malformed"),
    ] {
        assert_error(call(&portal, &host, "/pam/authorize", &body), 400, message);
    }
}

#[test]
fn revoking_banning_and_locking_count_at_once() {
    let portal = Portal::start("");
    let host = enrol(&portal, "web1", "prod");
    let unknown_key = "SSH fingerprint not recognized";
    for (user, how, reason) in [
        ("alice", &["--label", "laptop"][..], unknown_key),
        ("bob", &["--key", "bob.pub"], unknown_key),
        ("carol", &["--all"], "User not found"),
    ] {
        let who = person(&portal, user, &[]);
        let token = ask_token(&portal, &who, json!({})).expect(200).json();
        let questions =
            [user, "deploy"].map(|it| json!({"user": it, "fingerprint": who.fingerprint}));
        for question in questions.clone() {
            assert_eq!(authorize(&portal, &host, question)["authorized"], true);
        }
        portal.cli(&[&["revoke", "--user", user], how].concat());
        for question in questions {
            assert_eq!(authorize(&portal, &host, question)["reason"], reason);
        }
        let spent = verify(&portal, &host, &token, Some(&who.fingerprint));
        assert_eq!(spent["valid"], false);
        let info = call(&portal, &host, "/pam/userinfo", &json!({"user": user}));
        assert_eq!(info.json()["found"], user != "carol");
    }
}

#[test]
fn groups_come_from_a_sign_in_or_from_an_api_token_while_it_works() {
    let portal = Portal::start("");
    let host = enrol(&portal, "web1", "prod");
    person(&portal, "alice", &["--admin", "--group", "ops"]);
    let ask = || authorize(&portal, &host, json!({"user": "alice"}));
    assert_eq!(ask()["permissions"]["sudo_allowed"], true);
    let ca = portal.ledger.open_authority();
    portal.cli(&["api-token", "revoke", &ca.api_tokens(None).unwrap()[0].id]);
    assert_eq!(ask()["permissions"]["sudo_allowed"], false);
    assert_eq!(ask()["groups"], json!([]));

    let mut identity = sshca_authority::Identity::new("alice");
    identity.groups = vec!["dev team".to_owned()];
    let session = ca.start_session(&identity, "test", crate::support::PATIENCE);
    ca.end_session(&session.unwrap().secret).unwrap();
    assert_eq!(ask()["groups"], json!(["dev team"]));
}

#[test]
fn a_rule_that_could_be_misread_is_refused() {
    let site = Site::new();
    let check = |rule: &str| {
        site.configure(&format!("[[rule]]\n{rule}"));
        site.portal_command().arg("check").output().unwrap()
    };
    assert!(check("users = ['*']\nhost-groups = ['*']").status.success());
    for (rule, reason) in [
        ("groups = ['ops']", "host-groups"),
        ("host-groups = ['*']", "for nobody"),
        ("groups = ['*']\nhost-groups = ['*']", "takes no"),
        ("users = ['*']\nhost-groups = ['web*']", "host group"),
        ("users = ['*']\nhost-groups = ['*']\nsudoo = true", "sudoo"),
    ] {
        let output = check(rule);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success(), "{rule}");
        assert!(message.contains(reason), "{message}");
    }
}
