//! Single sign-on with odd providers and bad tokens. `make conformance` has the real provider.

mod browser;
mod checking;
mod command_line;
mod ending;
mod identities;
mod leavers;
mod limits;
pub(crate) mod mock;
mod providers;
mod tokens;

use serde_json::{Value, json};

use crate::support::{Answer, Portal, Site};
use mock::Mock;

fn start(top: &str, settings: &str) -> (Mock, Portal) {
    let mock = Mock::start();
    let portal = Portal::start(&format!("{top}\n{}", mock.config("corp", settings)));
    (mock, portal)
}

fn whoami(portal: &Portal, token: &str) -> Answer {
    portal.get("/ssh/whoami").bearer(token).send()
}

#[track_caller]
fn accepted(portal: &Portal, token: &str) -> Value {
    whoami(portal, token).expect(200).json()
}

#[track_caller]
fn refused(answer: Answer, status: u16, reason: &str) {
    let text = answer.expect(status).text();
    assert!(text.contains(reason), "{reason:?} is not in {text}");
}

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

/// Asks for a year's certificate for a new key, and gives the answer for that one request.
fn sign(portal: &Portal, credential: (&str, &str), key: &str) -> Value {
    let public_key = portal.new_key(key);
    let order = json!({"public_key": public_key, "label": key, "validity_seconds": 365 * 86400});
    let call = portal
        .post("/api/v1/sign")
        .header(credential.0, credential.1);
    let answer = call.json(&json!({"requests": [order]})).send();
    match answer.status {
        200 => {
            let result = answer.json()["results"][0].take();
            result.get("signed").cloned().unwrap_or(result)
        }
        _ => answer.json(),
    }
}

fn sign_with_bearer(portal: &Portal, token: &str, key: &str) -> Value {
    sign(portal, ("authorization", &format!("Bearer {token}")), key)
}

/// For how many more seconds the certificate of a [`sign`] is valid.
#[track_caller]
fn seconds_left(signed: &Value) -> u64 {
    let line = signed["certificate"].as_str();
    let line = line.unwrap_or_else(|| panic!("not signed: {signed}"));
    let certificate = sshca_formats::keyfile::read_certificate(line.as_bytes()).unwrap();
    certificate.terms().valid_before - sshca_system::now()
}

#[track_caller]
fn not_signed(signed: &Value, reason: &str) {
    let error = signed["error"].as_str().or(signed["refused"].as_str());
    let error = error.unwrap_or_default();
    assert!(error.contains(reason), "{reason:?} is not in {signed}");
}

/// Applies a policy that gives the group `dev` the account `deploy` on every host.
fn let_dev_in(portal: &Portal) {
    let policy =
        "version = 1\n[[rule]]\nname = 'dev'\ngroups = ['dev']\nhosts = '*'\naccounts = ['deploy']";
    std::fs::write(portal.path("policy.toml"), policy).unwrap();
    portal.cli(&words("policy apply policy.toml"));
}

/// What the policy says of `user` as `deploy`, such as `allowed` or `lapsed`.
fn verdict(site: &Site, user: &str) -> Value {
    let output = site.try_cli(&["policy", "check", user, "deploy@web1", "--json"]);
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["reason"].clone()
}

/// The time of a sign-in that comes after all that has happened so far.
fn next_second() -> u64 {
    let before = sshca_system::now();
    crate::support::wait_until("a second has passed", || sshca_system::now() > before);
    sshca_system::now()
}
