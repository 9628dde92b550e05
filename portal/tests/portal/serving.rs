//! The public routes, and how they follow the ledger.

use std::{fs, process::Command};

use serde_json::json;
use sshca_formats::{Bundle, SignedBundle};

use crate::support::{Portal, Site, wait_until};

const FILES: [(&str, &str); 3] = [
    ("/ssh/ca", "ca.pub"),
    ("/ssh/revoked", "revoked_keys"),
    ("/ssh/bundle", "bundle"),
];

fn bundle(portal: &Portal) -> Bundle {
    let file = portal.get("/ssh/bundle").send().expect(200).body;
    let signed = SignedBundle::parse(&file).unwrap();
    signed.verify(&signed.claimed_signer()).unwrap()
}

/// What ssh-keygen makes of `certificate`, by the list that is being served.
pub(crate) fn is_refused(portal: &Portal, certificate: &str) -> bool {
    let krl = portal.get("/ssh/revoked").send().expect(200).body;
    fs::write(portal.path("served.krl"), krl).unwrap();
    let mut keygen = Command::new("ssh-keygen");
    let files = [portal.path("served.krl"), portal.path(certificate)];
    let output = keygen.arg("-Qf").args(files).output().unwrap();
    assert!(output.stderr.is_empty(), "{output:?}");
    String::from_utf8_lossy(&output.stdout).contains("REVOKED")
}

pub(crate) fn sign_laptop(site: &Site) {
    site.new_key("laptop");
    site.cli(&["sign", "laptop.pub", "--user=alice", "--label=laptop"]);
}

pub(crate) fn revoke_laptop(site: &Site) {
    site.cli(&["revoke", "--user=alice", "--label=laptop"]);
}

fn wait_for_health(portal: &Portal, status: &str) {
    wait_until(status, || {
        portal.get("/healthz").send().json()["status"] == status
    });
}

#[test]
fn serves_the_cas_files_with_etags_whatever_credentials_come() {
    let portal = Site::new().serve(&[]);
    for (route, file) in FILES {
        let call = portal.get(route).header("cookie", "lemonldap=x; sshca=y");
        let answer = call.bearer("wrong").send().expect(200);
        assert_eq!(answer.body, fs::read(portal.dir().join(file)).unwrap());
        assert_eq!(answer.header("cache-control"), Some("public, no-cache"));

        let head = portal.call("HEAD", route).send().expect(200);
        let etag = answer.header("etag").unwrap();
        assert_eq!(head.header("etag"), Some(etag));
        let length = answer.body.len().to_string();
        assert_eq!(head.header("content-length"), Some(length.as_str()));

        let ask = |tags: &str| portal.get(route).header("if-none-match", tags).send();
        assert_eq!(ask(etag).expect(304).header("etag"), Some(etag));
        ask(&format!("\"other\", W/{etag}")).expect(304);
        ask("\"other\"").expect(200);
    }
}

#[test]
fn follows_sshca_cli() {
    let portal = Portal::start("");
    sign_laptop(&portal);
    assert!(!is_refused(&portal, "laptop-cert.pub"));
    let before = portal.get("/ssh/bundle").send();
    revoke_laptop(&portal);
    wait_until("it is refused", || is_refused(&portal, "laptop-cert.pub"));
    let again = portal.get("/ssh/bundle");
    let etag = before.header("etag").unwrap();
    again.header("if-none-match", etag).send().expect(200);
}

#[test]
fn serving_counts_as_publishing() {
    let site = Site::new();
    site.cli(&["rotate", "token-key"]);
    let state = |site: &Site| site.cli_json(&["status"])["token_keys"][1]["state"].clone();
    assert_eq!(state(&site), "staged");
    let portal = site.serve(&[]);
    wait_until("it is published", || state(&portal) == "published");
    assert!(portal.cli(&["status"]).contains("by the portal"));
}

#[test]
fn signs_an_old_bundle_again() {
    let portal = Portal::start("bundle-refresh = \"1s\"");
    let first = bundle(&portal);
    wait_until("it is signed again", || {
        bundle(&portal).generated_at > first.generated_at
    });
    assert!(bundle(&portal).version > first.version);
}

#[test]
fn keeps_serving_while_the_ledger_is_away() {
    let portal = Portal::start("");
    portal.get("/healthz").send().expect(200);
    let served = || FILES.map(|(route, _)| portal.get(route).send().expect(200).body);
    let before = served();
    portal.ledger.while_away(|| {
        wait_for_health(&portal, "ledger-unavailable");
        portal.get("/healthz").send().expect(503);
        assert_eq!(served(), before);
    });
    wait_for_health(&portal, "ok");
}

#[test]
fn offers_nothing_of_a_restored_ca_before_its_merge() {
    let portal = Portal::start("");
    sign_laptop(&portal);
    portal.cli(&["backup", "backup"]);
    revoke_laptop(&portal);
    portal.ledger.lose(&portal.path("lost"));
    portal.cli(&["restore", "backup"]);
    wait_for_health(&portal, "awaits-merge");
    let routes = FILES.map(|(route, _)| route);
    let routes = [&routes[..], &["/api/v3/ca", "/v1/ssh/public_key"]].concat();
    for route in &routes {
        let answer = portal.get(route).send().expect(503);
        assert!(answer.text().contains("restored from a backup"));
    }
    portal.cli(&["import", "bundle", "lost/bundle"]);
    wait_for_health(&portal, "ok");
    for route in &routes {
        portal.get(route).send().expect(200);
    }
    assert!(is_refused(&portal, "laptop-cert.pub"));
}

#[test]
fn stopping_leaves_no_superseded_serial_out() {
    let mut portal = Portal::start("");
    sign_laptop(&portal);
    let token = portal.cli(&["api-token", "create", "--user=alice"]);
    let key = fs::read_to_string(portal.path("laptop.pub")).unwrap();
    let call = portal.post("/ssh/sign").bearer(token.trim());
    let request = json!({ "public_key": key, "label": "laptop" });
    let before = fs::read(portal.dir().join("revoked_keys")).unwrap();
    call.json(&request).send().expect(200);
    portal.signal("TERM");
    assert!(portal.wait_for_exit().success());
    assert_ne!(fs::read(portal.dir().join("revoked_keys")).unwrap(), before);
    portal.restart();
    assert!(is_refused(&portal, "laptop-cert.pub"));
}
