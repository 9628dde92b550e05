//! The long poll, and what hosts say of their bundles.

use std::thread;

use serde_json::{Value, json};

use super::{call, enrol};
use crate::support::{Portal, wait_until};

const REPORT: &str = "/api/v1/hosts/report";

#[test]
fn a_long_poll_outlasts_the_request_limit_and_ends_with_a_change() {
    let portal = Portal::start("[limits]\nrequest-timeout = \"1s\"");
    super::person(&portal, "alice", &[]);
    let first = portal.get("/ssh/bundle?wait=300").send().expect(200);
    assert_eq!(first.header("sshca-max-wait"), Some("300"));
    let ask = |wait: &str| {
        let call = portal.get(&format!("/ssh/bundle?wait={wait}"));
        call.header("if-none-match", first.header("etag").unwrap())
    };
    let held = ask("300");
    let held = thread::spawn(move || held.send());
    ask("2").send().expect(304);
    assert!(
        ask("soon")
            .send()
            .expect(400)
            .text()
            .contains("whole number")
    );
    assert!(!held.is_finished());
    portal.cli(&["revoke", "--user", "alice", "--all"]);
    let changed = held.join().unwrap().expect(200);
    assert_ne!(changed.header("etag"), first.header("etag"));
}

#[test]
fn a_host_speaks_for_itself_alone_and_only_of_bundles_that_exist() {
    let portal = Portal::start("");
    let [one, two, _] = ["one", "two", "three"].map(|name| enrol(&portal, name, "web"));
    let admin = portal.cli(&["api-token", "create", "--user", "ada", "--admin"]);
    let get = |path: &str| portal.get(path).bearer(admin.trim()).send();
    let rollout = || get("/api/v1/rollout").expect(200).json();
    let version = rollout()["version"].clone();

    let report = |host, body: Value| call(&portal, host, REPORT, &body);
    report(&two, json!({"bundle_version": u64::MAX.to_string()})).expect(400);
    report(&two, json!({"bundle_version": i64::MAX.to_string()})).expect(200);
    report(&one, json!({"bundle_version": version, "name": "three"})).expect(200);
    wait_until("the reports are stored", || rollout()["in_force"] == 1);
    let missing = rollout()["missing"].clone();
    assert_eq!([&missing[0]["name"], &missing[1]["name"]], ["three", "two"]);
    assert_eq!(missing[0]["bundle_version"], Value::Null);

    let page = get("/api/v1/hosts?limit=1&offset=1").expect(200).json();
    assert_eq!(
        page["hosts"],
        json!([portal.cli_json(&["hosts"])["hosts"][1]])
    );
    get("/api/v1/hosts?limit=1001").expect(400);
    assert!(
        get("/ssh/admin/hosts")
            .text()
            .contains("in force on 1 of 3")
    );
}
