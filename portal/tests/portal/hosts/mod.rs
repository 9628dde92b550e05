//! Enrolling hosts, their questions, and the tokens for them.

mod access;
mod enrolment;
mod hand_back;
mod join_tokens;
mod reports;
mod tokens;

use serde_json::{Value, json};

use crate::support::{Answer, Portal};

const GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

struct Person {
    token: String,
    fingerprint: String,
    serial: String,
}

fn begin(portal: &Portal, fields: &[(&str, &str)]) -> Answer {
    let form = [&[("client_id", "pam-access")], fields].concat();
    portal.post("/oauth2/device").form(&form).send()
}

fn poll(portal: &Portal, started: &Value, fields: &[(&str, &str)]) -> Answer {
    let code = text(started, "device_code");
    let form = [&[("grant_type", GRANT), ("device_code", code)], fields].concat();
    portal.post("/oauth2/token").form(&form).send()
}

/// The reply with the host's tokens.
pub(crate) fn enrol(portal: &Portal, name: &str, group: &str) -> Value {
    let started = begin(portal, &[]).expect(200).json();
    let code = text(&started, "user_code");
    portal.cli(&["hosts", "approve", code, "--name", name, "--group", group]);
    poll(portal, &started, &[]).expect(200).json()
}

pub(crate) fn call(portal: &Portal, host: &Value, path: &str, body: &Value) -> Answer {
    let request = portal.post(path).bearer(text(host, "access_token"));
    request.json(body).send()
}

fn authorize(portal: &Portal, host: &Value, body: Value) -> Value {
    call(portal, host, "/pam/authorize", &body)
        .expect(200)
        .json()
}

/// A user with an API token made with `flags`, and a certificate for themselves and `deploy`.
fn person(portal: &Portal, user: &str, flags: &[&str]) -> Person {
    // First, since a token gives groups only to a user whom the CA does not know.
    let token = portal.cli(&[&["api-token", "create", "--user", user], flags].concat());
    portal.new_key(user);
    let key = format!("{user}.pub");
    let principals = ["--principal", user, "--principal", "deploy"];
    let sign = ["sign", &key, "--user", user, "--label", "laptop"];
    let signed = portal.cli_json(&[&sign[..], &principals].concat());
    Person {
        token: token.trim().to_owned(),
        fingerprint: text(&signed, "fingerprint").to_owned(),
        serial: text(&signed, "serial").to_owned(),
    }
}

fn ask_token(portal: &Portal, who: &Person, body: Value) -> Answer {
    portal.post("/pam").bearer(&who.token).json(&body).send()
}

fn verify(portal: &Portal, host: &Value, token: &Value, key: Option<&str>) -> Value {
    let body = json!({"token": token["token"], "fingerprint": key});
    call(portal, host, "/pam/verify", &body).expect(200).json()
}

/// The audit entries with this action and outcome, newest first.
fn audited(portal: &Portal, action: &str, outcome: &str) -> Vec<Value> {
    let trail = portal.cli_json(&["audit"]);
    let entries = trail["entries"].as_array().unwrap().iter();
    let wanted = |entry: &&Value| entry["action"] == action && entry["outcome"] == outcome;
    entries.filter(wanted).cloned().collect()
}

#[track_caller]
fn assert_error(answer: Answer, status: u16, part: &str) {
    let body = answer.expect(status).text();
    assert!(body.contains(part), "{body}");
}

#[track_caller]
fn text<'a>(value: &'a Value, name: &str) -> &'a str {
    value[name]
        .as_str()
        .unwrap_or_else(|| panic!("no {name} in {value}"))
}

fn race<T: Send>(runners: usize, run: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let (start, run) = (&std::sync::Barrier::new(runners), &run);
    std::thread::scope(|scope| {
        let spawn = |index| {
            scope.spawn(move || {
                start.wait();
                run(index)
            })
        };
        let threads: Vec<_> = (0..runners).map(spawn).collect();
        threads.into_iter().map(|it| it.join().unwrap()).collect()
    })
}
