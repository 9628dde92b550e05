//! CI jobs and pods, with stand-ins for their platforms.

mod checking;
mod command;
mod names;
mod tokens;

use serde_json::{Value, json};
use sshca_formats::{PrivateKey, Signer};
use sshca_tests::{CiPlatform, Vendor};

use crate::support::{Answer, Call, Portal, Site};

const VENDORS: [Vendor; 4] = [
    Vendor::GitHub,
    Vendor::GitLab,
    Vendor::Forgejo,
    Vendor::Kubernetes,
];

/// A portal with the role `ci`, and the platform's usual rule for the user deploy-app.
fn start(vendor: Vendor) -> (CiPlatform, Portal) {
    let platform = CiPlatform::start(vendor);
    let portal = serve(&platform, &platform.rule("deploy-app"));
    (platform, portal)
}

fn serve(platform: &CiPlatform, config: &str) -> Portal {
    let site = Site::new();
    site.cli(&["role", "set", "ci", "--principal", "deploy"]);
    save_keys(&site, "cluster.jwks", platform);
    site.configure(config);
    site.serve(&[])
}

fn save_keys(site: &Site, name: &str, platform: &CiPlatform) {
    let jwks = platform.jwks().to_string();
    sshca_system::files::write_atomic(&site.dir().join(name), jwks.as_bytes(), 0o644).unwrap();
}

/// A rule with these claims, which are TOML.
fn rule(issuer: &str, user: &str, claims: &str) -> String {
    format!(
        "[[workload]]\nuser = '{user}'\nissuer = '{issuer}'\nrole = 'ci'\nclaims = {{ {claims} }}\n"
    )
}

fn key(number: u8) -> PrivateKey {
    PrivateKey::ed25519_from_seed(&[number; 32]).unwrap()
}

pub(crate) fn order(portal: &Portal, token: &str, key_number: u8) -> Call {
    let order = json!({"token": token, "public_key": key(key_number).public_key()});
    portal.post("/api/v1/workload/sign").json(&order)
}

/// Presents a new token that has `changes`.
fn sign(portal: &Portal, platform: &CiPlatform, changes: &Value) -> Answer {
    order(portal, &platform.token(&portal.url, 1, changes), 1).send()
}

#[track_caller]
fn refused(answer: Answer, status: u16, reason: &str) {
    let said = answer.expect(status).json()["error"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(said.contains(reason), "{reason:?} is not in {said}");
}

fn count(portal: &Portal, status: &str) -> usize {
    let listed = portal.cli_json(&["list", "--user=deploy-app", "--status", status]);
    listed["certificates"].as_array().unwrap().len()
}
