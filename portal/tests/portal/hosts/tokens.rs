use super::*;
use crate::support::wait_until;

#[test]
fn of_twenty_racing_spends_one_wins() {
    let portal = Portal::start("");
    let hosts = ["web1", "web2"].map(|name| enrol(&portal, name, "prod"));
    let alice = person(&portal, "alice", &[]);
    let token = ask_token(&portal, &alice, json!({})).expect(200).json();
    assert_eq!(hex::decode(text(&token, "token")).unwrap().len(), 32);
    let replies = race(20, |n| verify(&portal, &hosts[n % 2], &token, None));
    let lost = json!({"valid": false, "error": "Invalid or expired token"});
    let winners: Vec<_> = replies.iter().filter(|reply| **reply != lost).collect();
    assert_eq!(winners.len(), 1);
    assert_eq!(winners[0]["user"], "alice");
    assert_eq!(audited(&portal, "token", "ok").len(), 1);
    assert_eq!(audited(&portal, "token-spend", "ok").len(), 1);
    assert_eq!(audited(&portal, "token-spend", "refused").len(), 1);

    // Guesses are answered without the writer.
    let holder = portal.ledger.connect();
    holder.hold_write_lock();
    let guess = json!({"token": "0".repeat(64)});
    assert_eq!(verify(&portal, &hosts[0], &guess, None), lost);
}

#[test]
fn a_central_token_keeps_to_its_key_host_account_and_rules() {
    let portal = Portal::start("[[rule]]\nusers = ['*']\nhost-groups = ['web']");
    let (web, db) = (enrol(&portal, "web1", "web"), enrol(&portal, "db1", "db"));
    let (alice, bob) = (person(&portal, "alice", &[]), person(&portal, "bob", &[]));
    let (own, other) = (Some(&*alice.fingerprint), Some(&*bob.fingerprint));
    let bound = || json!({"fingerprint": own});
    for (wish, host, key, expected) in [
        (bound(), &web, own, Ok("alice")),
        (bound(), &web, None, Err("SSH fingerprint required")),
        (bound(), &web, Some(" "), Err("SSH fingerprint required")),
        (bound(), &web, other, Err("Token is for another key")),
        (bound(), &db, own, Err("Access denied by rule")),
        (
            json!({}),
            &web,
            other,
            Err("SSH fingerprint not recognized"),
        ),
        (json!({"host": "web1"}), &web, own, Ok("alice")),
        (
            json!({"host": "web2"}),
            &web,
            own,
            Err("Token is for another host"),
        ),
        (json!({"account": "deploy"}), &web, own, Ok("deploy")),
        (
            json!({"account": "root"}),
            &web,
            None,
            Err("Access denied by rule"),
        ),
    ] {
        let token = ask_token(&portal, &alice, wish).expect(200).json();
        let reply = verify(&portal, host, &token, key);
        assert_eq!(reply["valid"], expected.is_ok(), "{reply}");
        assert_eq!(reply["user"].as_str(), expected.ok());
        assert_eq!(reply["error"].as_str(), expected.err());
        let again = verify(&portal, &web, &token, own);
        assert_eq!(again["error"], "Invalid or expired token");
    }
    let foreign = ask_token(&portal, &alice, json!({"fingerprint": other}));
    assert_error(foreign, 403, "no active user certificate");
}

#[test]
fn a_duration_comes_as_form_query_or_json_and_runs_out() {
    let portal = Portal::start("");
    let host = enrol(&portal, "web1", "prod");
    let alice = person(&portal, "alice", &[]);
    let post = |path| portal.post(path).bearer(&alice.token);
    for (call, seconds) in [
        (post("/pam"), 600),
        (post("/pam?duration=60"), 60),
        (post("/pam").form(&[("duration", "99999")]), 3600),
        (post("/pam").json(&json!({"duration": 120})), 120),
    ] {
        assert_eq!(call.send().expect(200).json()["expires_in"], seconds);
    }
    assert_error(post("/pam?duration=-5").send(), 400, "Invalid duration");
    assert_error(post("/pam?service=sudo").send(), 400, "only a signed token");

    let token = post("/pam?duration=1").send().expect(200).json();
    let issued_by = sshca_system::now();
    wait_until("the token expires", || sshca_system::now() > issued_by);
    let late = verify(&portal, &host, &token, None);
    assert_eq!(late["error"], "Invalid or expired token");
}

#[test]
fn a_key_and_a_host_give_a_signed_token() {
    let portal = Portal::start("");
    let alice = person(&portal, "alice", &[]);
    let key = std::fs::read_to_string(portal.path("alice.pub")).unwrap();
    let wish = json!({"public_key": key, "host": "web1"});
    let reply = ask_token(&portal, &alice, wish).expect(200).json();
    assert_eq!(reply["kind"], "signed");
    assert_eq!(text(&reply, "serial"), alice.serial);
    sshca_formats::Token::parse(text(&reply, "token")).unwrap();
    let sudo = json!({"public_key": key, "host": "web1", "service": "sudo"});
    assert_error(ask_token(&portal, &alice, sudo), 403, "no access rule");
    assert_eq!(audited(&portal, "token", "refused").len(), 1);
}
