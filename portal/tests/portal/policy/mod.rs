//! The access policy at the portal: what hosts get, and what it decides for those that enforce it.

mod decisions;
mod delivery;
mod groups;
mod owners;

use serde_json::{Value, json};

use crate::{
    callers::{Session, text},
    hosts::{call, enrol},
    support::{Answer, Portal, wait_until},
};

const POLICY: &str = r#"version = 1
[groups]
ops = ["olga"]

[[rule]]
name = "dev"
groups = ["dev"]
hosts = { env = "staging" }
accounts = ["$uid", "deploy"]

[[rule]]
name = "ops"
groups = ["ops"]
hosts = { env = "*" }
accounts = ["$uid", "deploy"]
sudo = true

[[deny]]
name = "no-interns"
groups = ["interns"]
"#;

pub(crate) struct User {
    pub(crate) token: String,
    pub(crate) fingerprint: String,
}

pub(crate) fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

pub(crate) fn apply(portal: &Portal, policy: &str) {
    std::fs::write(portal.path("policy.toml"), policy).unwrap();
    portal.cli(&words("policy apply policy.toml"));
}

pub(crate) fn api_token(portal: &Portal, flags: &str) -> String {
    let token = portal.cli(&words(&format!("api-token create {flags}")));
    token.trim().to_owned()
}

pub(crate) fn sign_in(portal: &Portal, flags: &str) {
    Session::open(portal, &words(flags));
}

/// Signs in with `flags`, and has the key `name` signed with no chosen principals.
pub(crate) fn user(portal: &Portal, name: &str, flags: &str) -> User {
    sign_in(portal, format!("--user {name} {flags}").trim());
    portal.new_key(name);
    let signed = portal.cli_json(&words(&format!(
        "sign {name}.pub --user {name} --label laptop"
    )));
    User {
        token: api_token(portal, &format!("--user {name}")),
        fingerprint: text(&signed, "fingerprint").to_owned(),
    }
}

/// A registered host with the label `env`, which has reported `mode`, if any.
pub(crate) fn host(portal: &Portal, name: &str, env: &str, mode: Option<&str>) -> Value {
    let host = enrol(portal, name, "default");
    portal.cli(&["hosts", "label", name, &format!("env={env}")]);
    report(portal, name, &host, mode);
    host
}

fn report(portal: &Portal, name: &str, host: &Value, mode: Option<&str>) {
    let policy = mode.map(|mode| json!({"mode": mode, "version": "1", "revision": "1"}));
    let body = json!({"bundle_version": "1", "release": "9.9.9", "policy": policy});
    call(portal, host, "/api/v1/hosts/report", &body).expect(200);
    wait_until("the report is stored", || {
        let listed = portal.cli_json(&["hosts"]);
        let mut hosts = listed["hosts"].as_array().unwrap().iter();
        hosts.any(|it| {
            it["name"] == name && it["release"] == "9.9.9" && it["policy"]["mode"] == json!(mode)
        })
    });
}

/// Whether the host is told that the login is allowed, and that sudo is.
pub(crate) fn authorized(portal: &Portal, host: &Value, who: &User, account: &str) -> (bool, bool) {
    let question = json!({"user": account, "fingerprint": who.fingerprint});
    let reply = call(portal, host, "/pam/authorize", &question)
        .expect(200)
        .json();
    (
        reply["authorized"] == true,
        reply["permissions"]["sudo_allowed"] == true,
    )
}

#[track_caller]
pub(crate) fn assert_says(answer: Answer, status: u16, part: &str) {
    let body = answer.expect(status).text();
    assert!(body.contains(part), "wanted {part:?} in {body}");
}
