use super::*;
use crate::sign_on::mock::Mock;

#[test]
fn both_versions_sign_each_form_and_type_of_key() {
    let (portal, alice) = start();
    for (kind, version, user, host) in [
        ("ecdsa", "v2", "/api/v2/certificate", "/api/v2/host/request"),
        ("ed25519", "v3", USER, HOST),
        ("rsa", "v3", USER, HOST),
    ] {
        let key = Key::new(&portal, kind, kind);
        let line = BASE64_STANDARD.encode(format!("{} me@laptop\n", key.public));
        let more = json!({"public_key": line, "lifetime": 300, "principals": ["root"], "new": 1});
        let certificate = issued(key.ask(&portal, user, &alice, &more));
        assert_eq!(certificate.key(), &key.public);
        assert_eq!(certificate.terms().principals, ["alice"]);
        assert_eq!(certificate.terms().extensions.len(), 5);
        assert_eq!(lifetime(&certificate), 300);
        let ca = portal.get(&format!("/api/{version}/ca")).send().text();
        assert_eq!(ca, format!("{} sshca\n", certificate.issuer()));

        let more = json!({"principals": ["a.web.example"]});
        let certificate = issued(key.ask(&portal, host, &alice, &more));
        assert_eq!(certificate.terms().kind.as_str(), "host");
        assert_eq!(certificate.terms().principals, ["a.web.example"]);
    }
}

#[test]
fn a_bad_member_is_named() {
    let (portal, alice) = start();
    let (key, other) = (
        Key::new(&portal, "a", "ed25519"),
        Key::new(&portal, "b", "ed25519"),
    );
    let ask = |more: Value| key.ask(&portal, USER, &alice, &more);
    let message = format!("{}000.{}", sshca_system::now(), key.public.fingerprint());
    for (member, value, reason) in [
        ("lifetime", json!(299), "at least 300"),
        ("lifetime", json!(366 * DAY), "validity above"),
        ("lifetime", json!("1h"), "whole number"),
        ("public_key", json!("!"), "not base64"),
        ("proof", json!(null), "required"),
        ("proof", json!("a.b.c"), "not of the form"),
        ("proof", json!(key.proof(V3, -200)), "clocks"),
        ("proof", json!(key.proof(V3, 600)), "clocks"),
        ("proof", json!(key.proof("file", 0)), "does not verify"),
        ("proof", json!(other.proof(V3, 0)), "another key"),
        ("proof", json!(other.signed(&message, V3)), "another key"),
    ] {
        assert_eq!(
            refused(ask(json!({member: value})), 400, reason),
            json!(["body", member])
        );
    }
    let crossed = json!({"nonce": key.proof(V3, 0)});
    refused(
        key.ask(&portal, "/api/v2/certificate", &alice, &crossed),
        400,
        "does not verify",
    );
    refused(
        ask(json!({"extensions": ["x@example.com"]})),
        400,
        "extension",
    );
    for kept in [vec![], vec!["permit-pty"]] {
        let certificate = issued(ask(json!({"extensions": kept})));
        assert_eq!(
            certificate.terms().extensions.keys().collect::<Vec<_>>(),
            kept
        );
    }
}

#[test]
fn a_proof_works_once_across_routes_and_restarts() {
    let (mut portal, alice) = start();
    let key = Key::new(&portal, "key", "ecdsa");
    let proof = key.proof(V3, 0);
    let mut more = json!({"proof": proof, "principals": ["a.web.example"]});
    more["certificate"] =
        renewing(&issued(key.ask(&portal, HOST, &alice, &more)))["certificate"].take();
    portal.restart();
    let message = proof.rsplit_once('.').unwrap().0;
    more["nonce"] = key.signed(message, "file").into();
    for route in [HOST, USER, RENEW, "/api/v2/host/renew"] {
        refused(key.ask(&portal, route, &alice, &more), 400, "already used");
    }
    more["proof"] = key.signed(message, V3).into();
    refused(key.ask(&portal, RENEW, "", &more), 400, "already used");
    more["proof"] = key.proof(V3, 0).into();
    issued(key.ask(&portal, RENEW, "", &more));
}

#[test]
fn the_id_token_decides_and_the_access_token_must_agree() {
    let mock = Mock::start();
    let portal = Portal::start(&format!("{LENIENT}\n{}", mock.config("corp", "")));
    cli(
        &portal,
        "role set default --user * --principal $uid --principal $groups",
    );
    let key = Key::new(&portal, "key", "ecdsa");
    let ask = |bearer: &str, identity: &str| {
        key.ask(&portal, USER, bearer, &json!({"identity": identity}))
    };
    let access = mock.token("alice", &json!({"aud": "elsewhere", "groups": ["dba"]}));
    let id = mock.token("alice", &json!({"groups": ["root", "staff"]}));
    assert_eq!(
        issued(ask(&access, &id)).terms().principals,
        ["alice", "staff"]
    );
    issued(ask(&id, ""));
    refused(ask(&access, ""), 400, "another audience");
    refused(ask(&id, &access), 400, "another audience");
    refused(
        ask(&mock.token("bob", &json!({})), &id),
        403,
        "different subjects",
    );
    refused(
        ask(&mock.token("alice", &json!({"exp": 1})), &id),
        400,
        "expired",
    );
    refused(ask("unknown", &id), 400, "unknown");

    let by_mail =
        json!({"preferred_username": null, "email": "alice@other.example", "email_verified": true});
    let namesake = issued(ask(&mock.token("other", &by_mail), ""));
    assert_eq!(namesake.terms().principals, ["alice@other.example"]);
    assert_eq!(mock.state().key_fetches, 1);
}

#[test]
fn host_names_are_limited_by_the_callers_roles() {
    let (portal, alice) = start();
    cli(
        &portal,
        "role set db --user alice --user bob --host-certificates --allowed-domain db.example --subdomains",
    );
    let [bob, eve] =
        ["bob", "eve"].map(|name| cli(&portal, &format!("api-token create --user {name}")));
    let key = Key::new(&portal, "key", "ed25519");
    let first = issued(key.ask_as(&portal, &alice, &["a.db.example"]));
    issued(key.ask_as(&portal, &alice, &["a.web.example"]));
    refused(
        key.ask_as(&portal, &alice, &["bank.example"]),
        401,
        "the principal",
    );
    refused(
        key.ask_as(&portal, &bob, &["a.web.example"]),
        401,
        "the principal",
    );
    refused(
        key.ask_as(&portal, &eve, &["a.web.example"]),
        401,
        "host certificates",
    );
    refused(key.ask_as(&portal, &alice, &[]), 400, "at least one");
    let more = json!({"principals": ["a.web.example"], "role": "web"});
    refused(
        key.ask(&portal, "/api/v2/host/request", &bob, &more),
        403,
        "may not use",
    );

    // Neither another key for the name nor the same key under another owner touches the first.
    issued(Key::new(&portal, "new", "ed25519").ask_as(&portal, &alice, &["a.db.example"]));
    let bobs = issued(key.ask_as(&portal, &bob, &["a.db.example"]));
    let order = json!({"serial": bobs.serial().to_string()});
    portal
        .post("/ssh/myrevoke")
        .bearer(&bob)
        .json(&order)
        .send()
        .expect(200);
    assert!(is_in_krl(&portal, &bobs) && !is_in_krl(&portal, &first));
    issued(key.renew(&portal, &first));
}

#[test]
fn nothing_is_issued_or_spent_unless_all_is_recorded() {
    let (portal, alice) = start();
    let key = Key::new(&portal, "key", "ed25519");
    let more = json!({"proof": key.proof(V3, 0)});
    portal.ledger.connect().while_refusing_rows("audit", || {
        refused(key.ask(&portal, USER, &alice, &more), 503, "unavailable");
    });
    assert_eq!(issued(key.ask(&portal, USER, &alice, &more)).serial(), 1);
}
