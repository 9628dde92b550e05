//! The limits that bound how long a leaver can go on, where nobody locks them.

use serde_json::{Value, json};

use super::{
    accepted,
    browser::{Browser, first_cookie},
    let_dev_in, not_signed, refused, seconds_left, sign_with_bearer, start, verdict, words,
};
use crate::support::{Portal, Site};

const HOUR: u64 = 3600;

/// The same CA, as a program sees it whose clock is ahead.
fn later(portal: &Portal, by: &'static str) -> Value {
    let mut site = Site::on(portal.database.clone());
    std::os::unix::fs::symlink(portal.dir(), site.dir()).unwrap();
    site.clock = Some(by);
    verdict(&site, "alice")
}

#[test]
fn an_old_sign_in_gets_no_certificate_but_can_still_revoke() {
    let (mock, portal) = start("", "max-sign-in-age = '12h'");
    let now = sshca_system::now();
    let token = |at: Value| mock.token("alice", &json!({"auth_time": at}));
    let signed = sign_with_bearer(&portal, &token(json!(now - 11 * HOUR)), "fresh");
    assert!(seconds_left(&signed) > HOUR);
    let old = token(json!(now - 13 * HOUR));
    for (key, token) in [
        ("old", &old),
        ("silent", &token(Value::Null)),
        ("zero", &token(json!(0))),
    ] {
        not_signed(
            &sign_with_bearer(&portal, token, key),
            "a new sign-in is needed: your last sign-in is older",
        );
    }
    let revoke = portal.post("/api/v1/revoke").bearer(&old);
    revoke.json(&json!({"label": "fresh"})).send().expect(200);
}

#[test]
fn a_browser_is_sent_back_once_and_its_session_ends_with_the_sign_in() {
    let (mock, portal) = start("", "max-sign-in-age = '2h'");
    let now = sshca_system::now();
    let old = json!({"auth_time": now - 3 * HOUR});
    let first = Browser::begin(&portal, &mock, "/ssh", old.clone());
    assert_eq!(
        (&*first.asked["max_age"], first.asked.get("prompt")),
        ("7200", None)
    );
    let sent_back = first.come_back(&portal, "").expect(303);
    let second = Browser::follow(&sent_back, &mock, old);
    assert_eq!(second.asked["prompt"], "login");
    refused(second.come_back(&portal, ""), 401, "max-sign-in-age");

    let third = Browser::follow(&sent_back, &mock, json!({"auth_time": now - HOUR}));
    assert!(first_cookie(&third.come_back(&portal, "").expect(303)).contains("sshca_session_"));
    let sql = "SELECT valid_until FROM credentials";
    let rows = portal.ledger.connect().rows(sql);
    let until: u64 = rows[0][0].as_ref().unwrap().parse().unwrap();
    assert!(until.abs_diff(now + HOUR) < 60, "{until}");
}

#[test]
fn a_provider_bounds_its_people_s_certificates_by_every_way_in() {
    let (mock, mut portal) = start("", "");
    let token = mock.token("alice", &json!({}));
    assert!(seconds_left(&sign_with_bearer(&portal, &token, "year")) > 8000 * HOUR);
    let signed_in = Browser::begin(&portal, &mock, "/ssh", json!({})).come_back(&portal, "");
    let cookie = first_cookie(&signed_in);

    // A web session from before the setting is bound too, even if the provider was renamed.
    portal.configure(&mock.config("renamed", "max-certificate-validity = '8h'"));
    portal.restart();
    let who = portal
        .get("/ssh/whoami")
        .header("cookie", &cookie)
        .send()
        .json();
    let by_page = portal.post("/ssh/sign").header("cookie", &cookie);
    let by_page = by_page.header("x-csrf-token", who["csrf_token"].as_str().unwrap());
    let order =
        json!({"public_key": portal.new_key("page"), "label": "page", "validity_days": 300});
    let by_page = by_page.json(&order).send().expect(200).json();
    for signed in [by_page, sign_with_bearer(&portal, &token, "bearer")] {
        assert!((7 * HOUR..=8 * HOUR).contains(&seconds_left(&signed)));
    }
    let api_token = portal.cli(&words("api-token create --user alice"));
    assert!(seconds_left(&sign_with_bearer(&portal, api_token.trim(), "api")) > 8000 * HOUR);
}

#[test]
fn groups_lapse_unless_a_sign_in_confirms_them() {
    let (mock, portal) = start("", "max-groups-age = '8h'");
    let_dev_in(&portal);
    let now = sshca_system::now();
    let token = |age: u64, groups: Value| {
        mock.token("alice", &json!({"iat": now - age * HOUR, "groups": groups}))
    };
    accepted(&portal, &token(9, json!(["dev"])));
    assert_eq!(verdict(&portal, "alice"), "lapsed");
    accepted(&portal, &token(6, json!(["dev"])));
    assert_eq!(verdict(&portal, "alice"), "allowed");
    // A token that says nothing of groups confirms none.
    let silent = token(0, Value::Null);
    assert!(seconds_left(&sign_with_bearer(&portal, &silent, "key")) <= 8 * HOUR);
    assert_eq!(verdict(&portal, "alice"), "allowed");
    assert_eq!(later(&portal, "+3h"), "lapsed");
    accepted(&portal, &token(0, json!(["dev"])));
    assert_eq!(later(&portal, "+3h"), "allowed");
}

#[test]
fn with_no_setting_only_groups_that_a_token_left_out_lapse() {
    let (mock, portal) = start("", "");
    let_dev_in(&portal);
    let now = sshca_system::now();
    accepted(
        &portal,
        &mock.token("alice", &json!({"iat": now - 9, "groups": "dev"})),
    );
    assert_eq!(later(&portal, "+25h"), "allowed");
    accepted(&portal, &mock.token("alice", &json!({"iat": now - 8})));
    assert_eq!(
        [later(&portal, "+22h"), later(&portal, "+25h")],
        ["allowed", "lapsed"]
    );
    accepted(&portal, &mock.token("alice", &json!({"groups": "dev"})));
    assert_eq!(later(&portal, "+25h"), "allowed");
}
