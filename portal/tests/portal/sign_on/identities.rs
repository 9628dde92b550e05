use serde_json::{Value, json};

use super::{Mock, accepted, refused, start, whoami};
use crate::support::Portal;

fn named(name: &str) -> Value {
    json!({"preferred_username": name})
}

fn mail(address: &str, verified: Value) -> Value {
    json!({"email": address, "email_verified": verified})
}

#[test]
fn an_identity_keeps_its_name_and_its_lock() {
    let (mock, portal) = start("", "");
    for claimed in ["Alice", "renamed"] {
        assert_eq!(
            accepted(&portal, &mock.token("1", &named(claimed)))["user"],
            "alice"
        );
    }
    let second = mock.token("2", &named("ALICE"));
    refused(whoami(&portal, &second), 403, "belongs to another identity");

    portal.cli(&["revoke", "--user", "alice", "--all"]);
    refused(
        whoami(&portal, &mock.token("1", &named("fresh"))),
        403,
        "locked",
    );
    let unlink = [
        "identity",
        "unlink",
        "--issuer",
        &mock.issuer,
        "--subject",
        "1",
    ];
    let attempt = portal.try_cli(&unlink);
    assert!(String::from_utf8_lossy(&attempt.stderr).contains("unlock them first"));
    portal.cli(&["unlock", "--user", "alice"]);
    portal.cli(&unlink);
    let signed_in = json!({"sub": "2", "auth_time": super::next_second()});
    accepted(&portal, &mock.token("alice", &signed_in));
    let links = portal.cli_json(&["identity", "list"]);
    assert_eq!(links.as_array().unwrap().len(), 1);
    assert_eq!(links[0]["subject"], "2");
}

#[test]
fn no_other_case_of_a_name_leads_to_another_users() {
    let (mock, portal) = start("", "attributes = { a = 'a', b = 'b' }");
    for user in ["karl", "Émile"] {
        portal.cli(&["api-token", "create", "--user", user]);
    }
    let held = |a: &str, b: &str| {
        let token = mock.token("mallory", &json!({"a": a, "b": b}));
        accepted(&portal, &token)["attributes"].take()
    };
    for _ in 0..2 {
        // The Kelvin sign is a capital of k.
        assert_eq!(held("\u{212A}arl", "karl"), json!({}));
        assert_eq!(held("émile", "Émile"), json!({"a": "émile"}));
        assert_eq!(held("élise", "Élise"), json!({"a": "élise", "b": "Élise"}));
    }
}

#[test]
fn names_that_the_ca_already_uses_need_a_link() {
    let (mock, mut portal) = start("", "");
    portal.new_key("key");
    portal.cli(&[
        "sign",
        "key.pub",
        "--label",
        "a",
        "--user",
        "Bob",
        "--principal",
        "de_ploy",
    ]);
    portal.cli(&["api-token", "create", "--user", "robot"]);
    portal.cli(&["role", "set", "teams", "--principal", "team-$groups"]);
    let token = |name| mock.token(name, &json!({}));
    for (name, reason) in [
        ("bob", "already in use"),
        ("robot", "already in use"),
        ("de_ploy", "principal of another user"),
        ("team-db", "a role gives out"),
    ] {
        refused(whoami(&portal, &token(name)), 403, reason);
    }
    accepted(&portal, &token("teammate"));
    portal.cli(&[
        "identity",
        "link",
        "--issuer",
        &mock.issuer,
        "--subject",
        "robot",
        "--user",
        "robot",
    ]);
    accepted(&portal, &token("robot"));

    portal.configure(&mock.config("corp", "adopt-existing-users = true"));
    portal.restart();
    assert_eq!(accepted(&portal, &token("bob"))["user"], "Bob");
    refused(whoami(&portal, &token("BOB")), 403, "another identity");
}

#[test]
fn an_address_counts_if_verified_and_for_one_user_only() {
    let (mock, portal) = start("", "");
    for (name, verified, address, counts) in [
        ("a", json!(null), "x@example.com", false),
        ("b", json!(false), "x@example.com", false),
        ("c", json!("false"), "x@example.com", false),
        ("d", json!("true"), "x@example.com", true),
        ("e", json!(true), "X@example.com", false),
        ("f", json!(true), "y@example.com", true),
        ("g", json!(true), "f", false),
    ] {
        let who = accepted(&portal, &mock.token(name, &mail(address, verified)));
        assert_eq!(who["attributes"]["mail"] == address, counts, "{name}");
    }
    let by_mail = |name, verified| mock.token(name, &mail(name, json!(verified)));
    refused(
        whoami(&portal, &by_mail("z@example.com", false)),
        403,
        "no verified email",
    );
    assert_eq!(
        accepted(&portal, &by_mail("z@example.com", true))["user"],
        "z@example.com"
    );
    refused(
        whoami(&portal, &by_mail("x@example.com", true)),
        403,
        "another identity",
    );
}

#[test]
fn claims_yield_no_system_account_unless_allowed() {
    let settings = "allowed-system-names = ['git']\nattributes = { login = 'unix.login' }";
    let (mock, portal) = start("", settings);
    for name in ["root", "Root", "postgres", "systemd-network", "0"] {
        refused(
            whoami(&portal, &mock.token(name, &json!({}))),
            403,
            "system account",
        );
    }
    for name in ["a,root", "-a", "a b", "r\u{43e}ot"] {
        refused(
            whoami(&portal, &mock.token(name, &json!({}))),
            403,
            "is not ASCII",
        );
    }
    let claims = |login| json!({"groups": ["root", "staff"], "unix": {"login": login}});
    let who = accepted(&portal, &mock.token("git", &claims("daemon")));
    assert_eq!(
        (&who["groups"], &who["attributes"]),
        (&json!(["staff"]), &json!({}))
    );
    let who = accepted(&portal, &mock.token("git", &claims("g1")));
    assert_eq!(who["attributes"]["login"], "g1");
}

#[test]
fn the_gate_wants_both_a_group_and_a_domain() {
    let (mock, portal) = start(
        "",
        "allowed-groups = ['staff']\nallowed-domains = ['example.com']",
    );
    let token = |groups, address| {
        let mut claims = mail(address, json!(true));
        claims["groups"] = json!(groups);
        mock.token("alice", &claims)
    };
    refused(
        whoami(&portal, &token("staff guests", "a@example.com")),
        403,
        "groups",
    );
    refused(
        whoami(&portal, &token("staff", "a@notexample.com")),
        403,
        "domain",
    );
    assert_eq!(portal.cli_json(&["identity", "list"]), json!([]));
    accepted(&portal, &token("staff", "a@Example.com"));
}

#[test]
fn administrators_are_named_and_providers_kept_apart() {
    let search = |portal: &Portal, token: String| portal.get("/ssh/certs").bearer(&token).send();
    let (corp, portal) = start("admins = ['carol']", "");
    search(&portal, corp.token("carol", &json!({}))).expect(200);
    search(&portal, corp.token("dave", &json!({"groups": "admins"}))).expect(403);

    let guest = Mock::start();
    guest.state().key = 9;
    let top = "admins = ['carol']\nadmin-groups = ['corp:ops']\n".to_owned();
    let portal = Portal::start(&(top + &corp.config("corp", "") + &guest.config("guest", "")));
    let ops = json!({"groups": ["ops", "corp:ops"]});
    search(&portal, corp.token("alice", &ops)).expect(200);
    refused(
        search(&portal, guest.token("bob", &ops)),
        403,
        "needs an administrator",
    );
    refused(
        search(&portal, guest.token("alice", &ops)),
        403,
        "another identity",
    );
    refused(
        search(&portal, guest.token("carol", &ops)),
        403,
        "kept for an administrator",
    );
    let crossed = guest.token("alice", &json!({"iss": corp.issuer}));
    refused(search(&portal, crossed), 401, "does not publish");
}

#[test]
fn a_bearer_token_renews_the_groups_that_hosts_go_by() {
    let (mock, portal) = start("", "");
    let host = crate::hosts::enrol(&portal, "web1", "web");
    for groups in [json!(["dev", "ops"]), json!(["dev"]), json!([])] {
        let claims = json!({"preferred_username": "alice", "groups": groups});
        accepted(&portal, &mock.token("alice", &claims));
        let about = json!({"user": "alice"});
        let answer = crate::hosts::call(&portal, &host, "/pam/userinfo", &about);
        assert_eq!(answer.json()["groups"], groups);
    }
}

#[test]
fn an_older_token_does_not_bring_back_its_groups() {
    let (mock, portal) = start("", "");
    let host = crate::hosts::enrol(&portal, "web1", "web");
    let now = sshca_system::now();
    for (age, group, known) in [
        (50, "ops", "ops"),
        (40, "dev", "dev"),
        (50, "ops", "dev"),
        (20, "dev", "dev"),
        (30, "ops", "dev"),
        (10, "ops", "ops"),
    ] {
        let claims = json!({"groups": [group], "iat": now - age});
        accepted(&portal, &mock.token("alice", &claims));
        let about = json!({"user": "alice"});
        let answer = crate::hosts::call(&portal, &host, "/pam/userinfo", &about);
        assert_eq!(answer.json()["groups"], json!([known]), "{age}");
    }
}
