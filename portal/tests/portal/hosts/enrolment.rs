use super::*;
use crate::support::wait_until;

/// The example in RFC 7636, appendix B.
const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

#[test]
fn a_host_gets_what_was_approved_and_not_what_it_claimed() {
    let mut portal = Portal::start("[hosts]\npoll-interval = \"10min\"");
    let fields = [
        ("hostname", "db1"),
        ("server_group", "prod"),
        ("client_secret", "anything"),
        ("code_challenge", CHALLENGE),
        ("code_challenge_method", "S256"),
    ];
    let started = begin(&portal, &fields).expect(200).json();
    assert_error(poll(&portal, &started, &[]), 400, "authorization_pending");
    assert_error(poll(&portal, &started, &[]), 400, "slow_down");
    let pending = &portal.cli_json(&["hosts"])["pending"][0];
    assert_eq!(pending["claimed_name"], "db1");
    assert_eq!(pending["code"], started["user_code"]);

    let typed = text(&started, "user_code").replace('-', "").to_lowercase();
    portal.cli(&["hosts", "approve", &typed, "--name", "web1"]);
    portal.restart();
    assert_error(
        poll(&portal, &started, &[]),
        400,
        "code_verifier is required",
    );
    let wrong = [("code_verifier", CHALLENGE)];
    assert_error(
        poll(&portal, &started, &wrong),
        400,
        "PKCE validation failed",
    );
    let other = [("code_verifier", VERIFIER), ("client_id", "other")];
    assert_error(poll(&portal, &started, &other), 400, "invalid_grant");
    let right = [("code_verifier", VERIFIER), ("client_assertion", "a.b.c")];
    let host = poll(&portal, &started, &right).expect(200).json();
    assert_eq!(host["hostname"], "web1");
    assert_eq!(host["server_group"], "default");
    assert_eq!(host["scope"], "pam:server");
    assert_error(poll(&portal, &started, &right), 400, "expired_token");

    let claim = json!({"user": "alice", "server_group": "prod"});
    let answer = call(&portal, &host, "/pam/authorize", &claim);
    assert_error(answer, 403, "not authorized for server_group 'prod'");
    assert_eq!(audited(&portal, "host-approve", "ok").len(), 1);
}

#[test]
fn bad_requests_get_oauth_errors() {
    let portal = Portal::start("[hosts]\nclient-ids = [\"pam-access\"]");
    let device = |form: &[(&str, &str)]| portal.post("/oauth2/device").form(form).send();
    assert_error(device(&[]), 400, "client_id is required");
    assert_error(device(&[("client_id", "other")]), 400, "invalid_client");
    for (field, part) in [
        (("code_challenge_method", "md5"), "must be plain or S256"),
        (("hostname", "a b"), "Invalid hostname"),
        (("server_group", "<b>"), "host group"),
        (("client_id", "pam-access"), "given twice"),
    ] {
        assert_error(begin(&portal, &[field]), 400, part);
    }
    let token = |grant| portal.post("/oauth2/token").form(&[("grant_type", grant)]);
    assert_error(token(GRANT).send(), 400, "device_code is required");
    assert_error(token("password").send(), 400, "unsupported_grant_type");
    begin(&portal, &[]).expect(200);
}

#[test]
fn a_denied_host_stays_out_and_the_queue_is_bounded() {
    let portal = Portal::start("[hosts]\nmax-pending = 2");
    let started = begin(&portal, &[]).expect(200).json();
    begin(&portal, &[]).expect(200);
    assert_error(begin(&portal, &[]), 429, "too many hosts are waiting");
    let code = text(&started, "user_code");
    portal.assert_cli_refuses(&["hosts", "approve", code], "gave no name");
    portal.cli(&["hosts", "deny", code]);
    assert_error(poll(&portal, &started, &[]), 400, "access_denied");
    let approve = ["hosts", "approve", code, "--name", "web1"];
    portal.assert_cli_refuses(&approve, "no host is waiting");

    let token = portal.cli(&["join-token", "create"]);
    begin(&portal, &[("hostname", "web1"), ("join_token", &token)]).expect(200);
}

#[test]
fn one_ipv6_subscriber_cannot_fill_the_queue() {
    let portal = Portal::start("trusted-proxies = [\"127.0.0.0/8\"]");
    let begin_from = |address: &str| {
        let request = portal.post("/oauth2/device").form(&[("client_id", "pam")]);
        request.header("x-forwarded-for", address).send()
    };
    for host in 1..=50 {
        begin_from(&format!("2001:db8::{host}")).expect(200);
    }
    assert_error(begin_from("2001:db8::51"), 429, "too many hosts");
    begin_from("2001:db8:0:1::51").expect(200);
    begin_from("192.0.2.1").expect(200);
}

#[test]
fn an_expired_code_frees_its_place() {
    let portal = Portal::start("[hosts]\nmax-pending = 1\ncode-validity = \"1s\"");
    let started = begin(&portal, &[]).expect(200).json();
    wait_until("the code expires", || {
        poll(&portal, &started, &[]).json()["error"] == "expired_token"
    });
    begin(&portal, &[]).expect(200);
}

#[test]
fn tokens_work_until_the_host_is_replaced_or_removed() {
    let portal = Portal::start("");
    let first = enrol(&portal, "web1", "prod");
    let beat = |host: &Value| {
        let body = json!({"refresh_token": host["refresh_token"], "hostname": "db1"});
        portal.post("/pam/heartbeat").json(&body).send()
    };
    let ask = |host: &Value| call(&portal, host, "/pam/userinfo", &json!({"user": "alice"}));
    let secret = text(&first, "refresh_token");
    let form = [("grant_type", "refresh_token"), ("refresh_token", secret)];
    ask(&portal.post("/oauth2/token").form(&form).send().json()).expect(200);
    ask(&beat(&first).expect(200).json()).expect(200);
    ask(&first).expect(200);
    ask(&json!({"access_token": secret})).expect(401);

    let started = begin(&portal, &[("hostname", "WEB1")]).expect(200).json();
    let approve = ["hosts", "approve", text(&started, "user_code")];
    portal.assert_cli_refuses(&approve, "already enrolled as web1");
    portal.cli(&[&approve[..], &["--replace"]].concat());
    let second = poll(&portal, &started, &[]).expect(200).json();
    assert_eq!(second["server_group"], "prod");
    assert_error(ask(&first), 401, "Invalid or expired server token");
    assert_error(beat(&first), 401, "Invalid refresh_token");
    ask(&second).expect(200);

    portal.cli(&["hosts", "remove", "web1"]);
    let refused = ask(&second).expect(401);
    let realm = refused.header("www-authenticate");
    assert_eq!(realm, Some(r#"Bearer realm="pam""#));
    beat(&second).expect(401);
}

#[test]
fn a_token_needs_the_pam_scope() {
    let portal = Portal::start("");
    let fields = [("scope", "spam"), ("hostname", "web1")];
    let started = begin(&portal, &fields).expect(200).json();
    portal.cli(&["hosts", "approve", text(&started, "user_code")]);
    let host = poll(&portal, &started, &[]).expect(200).json();
    assert_eq!(host.get("refresh_token"), None);
    for path in ["/pam/verify", "/pam/authorize", "/pam/userinfo"] {
        let answer = call(&portal, &host, path, &json!({}));
        assert_error(answer, 403, "Invalid token scope");
    }
}
