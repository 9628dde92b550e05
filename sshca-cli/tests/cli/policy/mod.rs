//! The access policy on a CA with no portal.

mod applying;
mod importing;
mod owners;
mod questions;
mod recovering;
mod uids;

use serde_json::Value;
use sshca_formats::{PolicyReference, SignedBundle};

use crate::support::Ca;

const POLICY: &str = r#"version = 1

[groups]
ops = ["olga"]
dev = ["dave", "ivan"]
interns = ["ivan"]

[[rule]]
name = "dev"
groups = ["dev"]
hosts = { env = ["staging", "prod"] }
accounts = ["$uid", "deploy"]

[[rule]]
name = "ops"
groups = ["ops"]
hosts = "*"
accounts = ["$uid"]
sudo = true

[[deny]]
name = "no-interns-in-prod"
groups = ["interns"]
hosts = { env = "prod" }

[[test]]
user = "ivan"
host = { env = "prod" }
account = "deploy"
expect = "deny"
"#;

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

#[track_caller]
fn apply(ca: &Ca, text: &str) -> Value {
    ca.write("policy.toml", text);
    ca.json(&words("policy apply policy.toml"))
}

/// The exit status, and all that the command said.
fn outcome(ca: &Ca, line: &str) -> (i32, String) {
    let output = ca.run(&words(line));
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), said)
}

#[track_caller]
fn assert_ends(ca: &Ca, line: &str, status: i32, part: &str) {
    let (found, said) = outcome(ca, line);
    assert!(said.contains(part), "{line}: wanted {part:?} in: {said}");
    assert_eq!(found, status, "{line}: {said}");
}

fn prefix(ca: &Ca) -> String {
    let status = ca.json(&["status"]);
    status["policy"]["prefix"].as_str().unwrap().to_owned()
}

fn reference_in(ca: &Ca, bundle: &str) -> Option<PolicyReference> {
    let file = ca.read(bundle);
    SignedBundle::parse(file.as_bytes())
        .unwrap()
        .policy()
        .unwrap()
}

/// Signs a new key, and gives the principals that ssh-keygen finds in its certificate.
#[track_caller]
fn principals(ca: &Ca, name: &str, flags: &str) -> Vec<String> {
    ca.ok(&words(&format!("sign {} {flags}", ca.key(name))));
    let shown = ca.ssh_keygen(&["-L", "-f", &format!("{name}-cert.pub")]);
    let lines = shown.lines().map(str::trim);
    let lines = lines.skip_while(|line| *line != "Principals:").skip(1);
    let lines = lines.take_while(|line| !line.starts_with("Critical"));
    lines.map(str::to_owned).collect()
}
