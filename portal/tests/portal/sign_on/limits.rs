//! How much a provider may say.

use serde_json::{Value, json};

use super::{accepted, refused, start, whoami};
use crate::support::Call;

#[test]
fn a_user_holds_64_names_however_many_come_at_once() {
    let (mock, portal) = start("", "attributes = { a = 'a', b = 'b', c = 'c' }");
    let held =
        |user, claims: &Value| accepted(&portal, &mock.token(user, claims))["attributes"].take();
    let pair = |number| json!({"a": format!("a{number}"), "b": format!("b{number}")});
    for number in 0..31 {
        assert_eq!(held("alice", &pair(number)), pair(number));
    }
    // With her own name that makes 63. One value under two attributes takes one place.
    let three = json!({"a": "last", "b": "spare", "c": "Last"});
    assert_eq!(held("alice", &three), json!({"a": "last", "c": "Last"}));
    assert_eq!(held("alice", &pair(31)), json!({}));
    assert_eq!(held("alice", &pair(0)), pair(0));
    assert_eq!(held("bob", &three), json!({"b": "spare"}));
}

#[test]
fn groups_and_values_count_at_their_limit_and_not_past_it() {
    let (mock, portal) = start("", "attributes = { a = 'a' }");
    let in_groups = |count| {
        let groups: Vec<_> = (0..count).map(|number| format!("g{number}")).collect();
        mock.token("alice", &json!({"groups": groups}))
    };
    let who = accepted(&portal, &in_groups(4096));
    assert_eq!(who["groups"].as_array().unwrap().len(), 4096);
    refused(whoami(&portal, &in_groups(4097)), 403, "4096 groups");

    for (length, counts) in [(255, true), (256, false)] {
        let value = "x".repeat(length);
        let who = accepted(&portal, &mock.token("alice", &json!({"a": value})));
        assert_eq!(who["attributes"]["a"] == value, counts);
    }
}

#[test]
fn a_providers_answer_may_be_1_mib() {
    let (mock, mut portal) = start("", "");
    let token = mock.token("alice", &json!({}));
    mock.state().discovery = json!({"filling": ""});
    let url = format!("{}/.well-known/openid-configuration", mock.issuer);
    let room = (1 << 20) - Call::new("GET", &url).send().body.len();
    let mut with_filling = |length| {
        mock.state().discovery = json!({"filling": "x".repeat(length)});
        portal.restart();
        whoami(&portal, &token)
    };
    with_filling(room).expect(200);
    refused(with_filling(room + 1), 503, "unavailable");
    portal.wait_for_log("larger than the limit of 1048576 bytes");
}

#[test]
fn only_a_providers_first_100_keys_count() {
    let (mock, mut portal) = start("", "");
    let published = Call::new("GET", &format!("{}/keys", mock.issuer));
    let published = published
        .header("accept", "application/jwk-set+json")
        .send();
    let key = published.json()["keys"][4].take();
    let mut other = key.clone();
    other["kid"] = json!("other");
    // That route answers with whatever it is given.
    mock.state().discovery = json!({"jwks_uri": format!("{}/userinfo", mock.issuer)});
    let mut at_place = |place: usize| {
        let keys = [vec![&other; place - 1], vec![&key]].concat();
        mock.state().userinfo = json!({"keys": keys});
        portal.restart();
        whoami(&portal, &mock.token("alice", &json!({})))
    };
    at_place(100).expect(200);
    refused(at_place(101), 401, "does not publish");
}
