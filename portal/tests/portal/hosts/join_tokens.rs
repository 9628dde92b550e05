use super::*;
use crate::support::wait_until;

fn create(portal: &Portal, flags: &[&str]) -> Value {
    portal.cli_json(&[&["join-token", "create"], flags].concat())
}

fn join(portal: &Portal, token: &Value, name: &str) -> Answer {
    let claims = [("hostname", name), ("server_group", "prod")];
    let secret = [("join_token", text(token, "token"))];
    begin(portal, &[&claims[..], &secret].concat())
}

#[test]
fn a_join_token_enrols_only_free_names_that_it_covers() {
    let portal = Portal::start("");
    let holder = enrol(&portal, "web1.example", "prod");
    let flags = ["--group", "web", "--name", "web*.example", "--uses", "2"];
    let token = create(&portal, &flags);
    assert_error(join(&portal, &token, "db1.example"), 400, "does not cover");
    assert_error(
        join(&portal, &token, "Web1.example."),
        400,
        "already enrolled",
    );
    assert_error(join(&portal, &token, ""), 400, "needs hostname");
    authorize(&portal, &holder, json!({"user": "alice"}));

    let started = join(&portal, &token, "web2.example").expect(200).json();
    assert_error(
        join(&portal, &token, "web2.example"),
        400,
        "already enrolled",
    );
    let host = poll(&portal, &started, &[]).expect(200).json();
    assert_eq!(host["server_group"], "web");
    join(&portal, &token, "web3.example").expect(200);
    assert_error(join(&portal, &token, "web4.example"), 400, "used up");
    assert_eq!(audited(&portal, "host-approve", "refused").len(), 4);
}

#[test]
fn racing_hosts_get_no_more_than_its_uses() {
    let portal = Portal::start("");
    let token = create(&portal, &["--uses", "3"]);
    let statuses = race(20, |n| join(&portal, &token, &format!("web{n}")).status);
    assert_eq!(statuses.iter().filter(|it| **it == 200).count(), 3);
    let listed = portal.cli_json(&["hosts"]);
    assert_eq!(listed["hosts"].as_array().unwrap().len(), 3);
}

#[test]
fn a_revoked_or_expired_join_token_enrols_nothing() {
    let portal = Portal::start("");
    let revoked = create(&portal, &["--uses", "9"]);
    join(&portal, &revoked, "web1").expect(200);
    portal.cli(&["join-token", "revoke", text(&revoked, "id")]);
    let expired = create(&portal, &["--validity", "1s"]);
    wait_until("the token expires", || {
        portal.cli_json(&["join-token", "list"])["join_tokens"] == json!([])
    });
    for token in [revoked, expired] {
        assert_error(join(&portal, &token, "web2"), 400, "expired, revoked");
    }
}

#[test]
fn only_its_own_token_can_try_an_uncollected_name_again() {
    let portal = Portal::start("[hosts]\ncode-validity = \"1s\"");
    let (own, other) = (create(&portal, &["--uses", "2"]), create(&portal, &[]));
    let started = join(&portal, &own, "web1").expect(200).json();
    wait_until("the code expires", || {
        poll(&portal, &started, &[("client_id", "other")]).json()["error"] == "expired_token"
    });
    assert_error(join(&portal, &other, "web1"), 400, "already enrolled");
    join(&portal, &own, "web1").expect(200);
}

#[test]
fn neither_the_ledger_nor_the_log_holds_a_secret() {
    let portal = Portal::start("");
    let token = create(&portal, &["--uses", "2"]);
    let started = join(&portal, &token, "web1").expect(200).json();
    let host = poll(&portal, &started, &[]).expect(200).json();
    let central = ask_token(&portal, &person(&portal, "alice", &[]), json!({})).json();
    let mut stored = portal.log() + &String::from_utf8_lossy(&portal.ledger.stored_bytes());
    for file in std::fs::read_dir(portal.dir()).unwrap() {
        let bytes = std::fs::read(file.unwrap().path()).unwrap_or_default();
        stored.push_str(&String::from_utf8_lossy(&bytes));
    }
    assert!(stored.contains(text(&token, "id")));
    for (reply, name) in [
        (&token, "token"),
        (&started, "device_code"),
        (&host, "access_token"),
        (&host, "refresh_token"),
        (&central, "token"),
    ] {
        assert!(!stored.contains(text(reply, name)), "{name}");
    }
}
