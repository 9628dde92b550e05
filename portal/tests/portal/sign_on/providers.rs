//! What particular providers put into their tokens, replayed from their documents.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};
use sha2::{Digest, Sha512};

use super::{Mock, accepted, browser::Browser, let_dev_in, refused, start, verdict, whoami, words};
use crate::support::Portal;

#[test]
fn google_must_manage_the_account_in_an_allowed_domain() {
    let (mock, portal) = start(
        "",
        "kind = 'google'\nallowed-domains = ['@Example.com']\nuser-domain = 'example.com'",
    );
    let token = |name: &str, hd: Value| {
        let email = format!("{name}@example.com");
        mock.token(
            name,
            &json!({"preferred_username": null, "email": email, "email_verified": true, "hd": hd}),
        )
    };
    assert_eq!(
        accepted(&portal, &token("alice", json!("example.com")))["user"],
        "alice"
    );
    for hd in [Value::Null, json!("example.org"), json!("")] {
        refused(whoami(&portal, &token("mallory", hd)), 403, "Workspace");
    }
}

#[test]
fn allowing_gmail_admits_no_private_account_with_a_company_address() {
    let (mock, portal) = start(
        "",
        "kind = 'google'\nallowed-domains = ['gmail.com', 'example.com']",
    );
    let token = |email: &str, hd: Value| {
        let claims =
            json!({"preferred_username": null, "email": email, "email_verified": true, "hd": hd});
        mock.token(email, &claims)
    };
    for (email, hd) in [
        ("ann@gmail.com", Value::Null),
        ("bob@example.com", json!("example.com")),
    ] {
        assert_eq!(accepted(&portal, &token(email, hd))["user"], email);
    }
    for hd in [Value::Null, json!("example.org")] {
        let private = token("eve@example.com", hd);
        refused(whoami(&portal, &private), 403, "Workspace");
    }
}

#[test]
fn only_an_address_in_the_user_domain_loses_it() {
    let (mock, portal) = start("", "kind = 'google'\nuser-domain = 'example.com'");
    for (email, hd, user) in [
        ("ann@example.com", json!("example.com"), "ann"),
        ("bob@example.com", Value::Null, "bob@example.com"),
        (
            "eve@notexample.com",
            json!("example.com"),
            "eve@notexample.com",
        ),
    ] {
        let claims =
            json!({"preferred_username": null, "email": email, "email_verified": true, "hd": hd});
        assert_eq!(accepted(&portal, &mock.token(user, &claims))["user"], user);
    }
    let root = json!({"preferred_username": null, "email": "root@example.com", "email_verified": true, "hd": "example.com"});
    refused(
        whoami(&portal, &mock.token("r", &root)),
        403,
        "system account",
    );
}

#[test]
fn entra_is_known_by_its_sign_in_name_and_never_by_its_email() {
    let (mock, portal) = start("", "kind = 'entra'\nallowed-domains = ['example.com']");
    let token = |name: &str, email: &str| mock.token(name, &json!({"email": email}));
    let alice = accepted(&portal, &token("Alice@example.com", "boss@example.com"));
    assert_eq!(alice["user"], "alice@example.com");
    refused(
        whoami(&portal, &token("guest@example.org", "guest@example.com")),
        403,
        "no verified email address",
    );
}

#[test]
fn a_subject_claim_joins_two_clients_and_moves_earlier_links() {
    let (mock, mut portal) = start("", "cli-client-id = 'cli'");
    let token = |sub: &str, aud: &str, name: &str, oid: Value| {
        mock.token(
            sub,
            &json!({"aud": aud, "preferred_username": name, "oid": oid}),
        )
    };
    let (web, cli) = (
        token("w1", "sshca", "alice", json!("o1")),
        token("c1", "cli", "alice", json!("o1")),
    );
    let locked = token("w2", "sshca", "bob", json!("o2"));
    accepted(&portal, &web);
    accepted(&portal, &locked);
    refused(whoami(&portal, &cli), 403, "belongs to another identity");
    portal.cli(&words("lock bob"));

    portal.configure(&mock.config("corp", "cli-client-id = 'cli'\nsubject-claim = 'oid'"));
    portal.restart();
    // Somebody whose new claim equals another's old subject is still somebody else.
    assert_eq!(
        accepted(&portal, &token("w3", "sshca", "eve", json!("w1")))["user"],
        "eve"
    );
    for token in [&web, &cli] {
        assert_eq!(accepted(&portal, token)["user"], "alice");
    }
    let links = portal.cli_json(&words("identity list --user alice"));
    assert_eq!(
        (links.as_array().unwrap().len(), &links[0]["subject"]),
        (1, &json!("oid:o1"))
    );
    assert!(portal.cli(&["audit"]).contains("in place of w1"));
    refused(
        whoami(&portal, &token("w2", "sshca", "renamed", json!("o2"))),
        403,
        "is locked",
    );
    refused(
        whoami(&portal, &token("w1", "sshca", "alice", Value::Null)),
        403,
        "subject-claim",
    );
}

#[test]
fn groups_that_do_not_fit_into_entra_s_token_come_from_graph() {
    let (mock, portal) = start("", "kind = 'entra'\nallowed-groups = ['g201']");
    let token = mock.token("alice", &json!({"_claim_names": {"groups": "src1"}}));
    refused(whoami(&portal, &token), 403, "more groups than fit");

    let (bearer, graph) = (format!("{token}~opaque"), "/v1.0/me/getMemberGroups");
    mock.state().userinfo = json!({"sub": "alice"});
    mock.state().answers.insert(graph, (403, json!({})));
    refused(whoami(&portal, &bearer), 503, "unavailable");
    mock.state()
        .answers
        .insert(graph, (200, json!({"value": ["g1", "g201"]})));
    assert_eq!(accepted(&portal, &bearer)["groups"], json!(["g1", "g201"]));
    assert!(mock.state().requests[graph].contains("Bearer opaque"));
    // Another person's access token would bring their groups.
    mock.state().userinfo = json!({"sub": "bob"});
    refused(whoami(&portal, &bearer), 401, "another subject");
}

#[test]
fn userinfo_completes_a_bearer_only_by_an_access_token_of_the_same_client() {
    let (mock, mut portal) = start("", "");
    mock.state().userinfo = json!({"sub": "alice", "groups": ["dev"]});
    let groups = |portal: &Portal, claims: Value, access: &str| {
        accepted(
            portal,
            &format!("{}~{access}", mock.token("alice", &claims)),
        )["groups"]
            .clone()
    };
    let bound = json!({"at_hash": BASE64_URL_SAFE_NO_PAD.encode(&Sha512::digest("opaque")[..32])});
    let [ours, foreign] =
        ["sshca", "other"].map(|id| mock.token("alice", &json!({"client_id": id})));
    for (claims, access, wanted) in [
        (json!({}), "opaque", json!(["dev"])),
        (json!({}), &ours, json!(["dev"])),
        (json!({}), &foreign, json!([])),
        (bound.clone(), "opaque", json!(["dev"])),
        (bound.clone(), "another", json!([])),
        // The ID token's own word stands.
        (json!({"groups": ["ops"]}), "opaque", json!(["ops"])),
    ] {
        assert_eq!(
            groups(&portal, claims.clone(), access),
            wanted,
            "{claims} {access}"
        );
    }
    portal.configure(&mock.config("corp", "trust-access-tokens = false"));
    portal.restart();
    assert_eq!(groups(&portal, json!({}), "opaque"), json!([]));
    assert_eq!(groups(&portal, bound, "opaque"), json!(["dev"]));
}

#[test]
fn an_expired_id_token_counts_with_a_live_access_token_of_the_same_client() {
    let (mock, mut portal) = start("", "");
    let now = sshca_system::now();
    let old = |age: u64| {
        mock.token(
            "alice",
            &json!({"iat": now - age, "exp": now - age + 60, "groups": ["former"]}),
        )
    };
    let [ours, foreign] =
        ["sshca", "other"].map(|id| mock.token("alice", &json!({"client_id": id})));
    let renewed = format!("{}~{ours}", old(7200));
    mock.state().userinfo =
        json!({"sub": "alice", "preferred_username": "alice", "groups": ["dev"]});
    assert_eq!(accepted(&portal, &renewed)["groups"], json!(["dev"]));
    for (bearer, reason) in [
        (old(7200), "has expired"),
        (
            format!("{}~{ours}", old(31 * 86400)),
            "a new sign-in is needed: the token has expired",
        ),
        (format!("{}~{foreign}", old(7200)), "same client"),
        (format!("{}~opaque", old(7200)), "trust-access-tokens"),
    ] {
        refused(whoami(&portal, &bearer), 401, reason);
    }
    portal.configure(&mock.config("corp", "trust-access-tokens = true"));
    portal.restart();
    accepted(&portal, &format!("{}~opaque", old(7200)));
    refused(
        whoami(&portal, &format!("{}~{foreign}", old(7200))),
        401,
        "same client",
    );

    mock.state().userinfo = json!({"sub": "bob"});
    refused(whoami(&portal, &renewed), 401, "another subject");
    mock.state().answers.insert("/userinfo", (401, json!({})));
    refused(whoami(&portal, &renewed), 503, "unavailable");
}

#[test]
fn a_token_without_the_groups_claim_erases_no_groups() {
    let (mock, portal) = start("", "");
    let_dev_in(&portal);
    let start = sshca_system::now() - 100;
    for (step, (groups, wanted)) in (0..).zip([
        (json!(["dev"]), "allowed"),
        (Value::Null, "allowed"),
        (Value::Null, "allowed"),
        (json!([]), "no-rule"),
        (Value::Null, "no-rule"),
    ]) {
        accepted(
            &portal,
            &mock.token("alice", &json!({"groups": groups, "iat": start + step})),
        );
        assert_eq!(verdict(&portal, "alice"), wanted, "step {step}");
    }
}

#[test]
fn each_client_may_have_an_issuer_of_its_own() {
    let (web, cli) = (Mock::start(), Mock::start());
    cli.state().key = 1;
    let more = format!("cli-client-id = 'cli'\ncli-issuer = {:?}", cli.issuer);
    let portal = Portal::start(&web.config("corp", &more));
    let info = portal.get("/api/v1/info").send().json();
    assert_eq!(info["providers"][0]["issuer"], cli.issuer);
    for token in [
        web.token("alice", &json!({})),
        cli.token("alice", &json!({"aud": "cli"})),
    ] {
        assert_eq!(accepted(&portal, &token)["user"], "alice");
    }
    for token in [
        web.token("alice", &json!({"aud": "cli"})),
        cli.token("alice", &json!({})),
    ] {
        refused(whoami(&portal, &token), 401, "another audience");
    }
}

#[test]
fn groups_may_be_the_keys_of_an_object_or_lie_under_a_name_with_dots() {
    let claims = json!({
        "urn:zitadel:iam:org:project:roles": {"ops": {"1": "org.example"}, "ended": false},
        "resource_access": {"ssh": {"roles": ["other"]}, "ssh.example.com": {"roles": ["ops"]}},
        "kubernetes.io": {"namespace": "ops"},
    });
    for claim in [
        "urn:zitadel:iam:org:project:roles",
        "resource_access.ssh.example.com.roles",
        "kubernetes.io.namespace",
    ] {
        let (mock, portal) = start(
            "",
            &format!("groups-claim = {claim:?}\nallowed-groups = ['ops']"),
        );
        assert_eq!(
            accepted(&portal, &mock.token("jane", &claims))["groups"],
            json!(["ops"])
        );
        refused(
            whoami(&portal, &mock.token("joe", &json!({}))),
            403,
            "did not send your groups",
        );
    }
}

#[test]
fn keys_are_asked_for_as_a_key_set_too() {
    let (mock, portal) = start("", "");
    let plain = crate::support::Call::new("GET", &format!("{}/keys", mock.issuer));
    plain
        .header("accept", "application/json")
        .send()
        .expect(406);
    accepted(&portal, &mock.token("alice", &json!({})));
}

#[test]
fn a_failing_userinfo_stops_only_a_sign_in_that_needs_it() {
    let (mock, portal) = start("", "allowed-groups = ['staff']");
    mock.state().answers.insert("/userinfo", (500, json!({})));
    let come_back = |claims| Browser::begin(&portal, &mock, "/ssh", claims).come_back(&portal, "");
    refused(come_back(json!({})), 503, "unavailable");
    // Her name would otherwise be her address for good.
    let nameless = json!({"groups": "staff", "preferred_username": null, "email": "a@example.com", "email_verified": true});
    refused(come_back(nameless), 503, "unavailable");
    come_back(json!({"groups": "staff"})).expect(303);
    portal.wait_for_log("went on with the ID token alone");
}

#[test]
fn the_sign_in_page_shows_the_provider_s_own_words() {
    let (mock, portal) = start("", "");
    let browser = Browser::begin(&portal, &mock, "/ssh", json!({}));
    let denied = browser.come_back(
        &portal,
        "&error=access_denied&error_description=Not+assigned",
    );
    refused(denied, 403, "Not assigned");
    let refusal = json!({"error": "invalid_client", "error_description": "The secret has expired"});
    mock.state().answers.insert("/token", (401, refusal));
    refused(
        browser.come_back(&portal, ""),
        401,
        "The secret has expired",
    );
}

#[test]
fn one_of_several_providers_may_keep_its_groups_names() {
    let (corp, guests) = (Mock::start(), Mock::start());
    let config = corp.config("corp", "group-prefix = ''") + &guests.config("guests", "");
    let portal = Portal::start(&config);
    let claims = json!({"groups": ["dev", "guests:dev"]});
    assert_eq!(
        accepted(&portal, &corp.token("alice", &claims))["groups"],
        json!(["dev"])
    );
    assert_eq!(
        accepted(&portal, &guests.token("gus", &claims))["groups"],
        json!(["guests:dev", "guests:guests:dev"])
    );
}

#[test]
fn a_new_user_domain_makes_nobody_a_new_user() {
    let (mock, mut portal) = start("", "kind = 'entra'");
    let token = |sub: &str, name: &str| mock.token(sub, &json!({"preferred_username": name}));
    accepted(&portal, &token("web", "alice@example.com"));
    portal.cli(&words("lock alice@example.com"));
    portal.configure(&mock.config("corp", "kind = 'entra'\nuser-domain = 'example.com'"));
    portal.restart();
    refused(
        whoami(&portal, &token("cli", "alice@example.com")),
        403,
        "is short for",
    );
    assert_eq!(
        accepted(&portal, &token("new", "bob@example.com"))["user"],
        "bob"
    );
}
