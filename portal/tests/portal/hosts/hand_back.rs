//! Bundles that hosts hand back, and the one that the portal is serving.

use std::{fs, process::Command};

use serde_json::Value;

use super::{assert_error, enrol, person, text};
use crate::support::{Answer, Portal, Site, wait_until};

const ROUTE: &str = "/api/v1/hosts/bundle";

fn hand_back(portal: &Portal, host: &Value, bundle: &[u8]) -> Answer {
    let call = portal.post(ROUTE).bearer(text(host, "access_token"));
    call.body("application/octet-stream", bundle).send()
}

fn was_lost(portal: &Portal, host: &Value, bundle: &[u8]) -> bool {
    let answer = hand_back(portal, host, bundle).expect(200).json();
    answer["was_lost"].as_bool().unwrap()
}

fn bundle_of(site: &Site) -> Vec<u8> {
    fs::read(site.dir().join("bundle")).unwrap()
}

/// A copy of the CA, whose changes the portal's ledger never has.
fn fork(portal: &Portal) -> Site {
    let fork = Site::on(None);
    portal.cli(&["backup", fork.path("backup").to_str().unwrap()]);
    fork.cli(&["restore", "backup"]);
    fork.cli(&["import", "bundle", "--none"]);
    fork
}

#[test]
fn a_lost_bundle_counts_once_and_only_with_the_current_root_keys_signature() {
    let portal = Portal::start("[limits]\nbody-bytes = 512");
    let host = enrol(&portal, "web1", "web");
    let alice = person(&portal, "alice", &[]);
    let (own, fork) = (bundle_of(&portal), fork(&portal));
    fork.cli(&["revoke", "--user", "alice", "--all"]);
    let lost = bundle_of(&fork);
    let status = || portal.cli_json(&["show", &alice.serial])["status"].clone();

    let altered = String::from_utf8_lossy(&lost).replace("\"format\":1,", "\"format\":1, ");
    for (bad, reason) in [
        (altered.into_bytes(), "does not verify"),
        (bundle_of(&Site::new()), "wrong signer"),
        (b"junk".to_vec(), "not an sshca bundle"),
    ] {
        assert_error(hand_back(&portal, &host, &bad), 400, reason);
    }
    assert!(!was_lost(&portal, &host, &own));
    // The signature still verifies, and the bytes are no longer the ledger's.
    assert!(!was_lost(&portal, &host, own.trim_ascii_end()));
    assert_eq!(status(), "active");

    assert!(was_lost(&portal, &host, &lost));
    assert_eq!(status(), "revoked");
    assert!(crate::serving::is_refused(&portal, "alice-cert.pub"));
    let certificates = portal.get("/ssh/mycerts").bearer(&alice.token);
    certificates.send().expect(401);

    portal.cli(&["unlock", "--user", "alice"]);
    let before = portal.cli(&["export", "audit"]);
    assert!(!was_lost(&portal, &host, &lost));
    assert_eq!(portal.cli(&["export", "audit"]), before);

    portal.cli(&["rotate", "root-key"]);
    fork.cli(&["revoke", "--user", "bob", "--all"]);
    let of_old_root = hand_back(&portal, &host, &bundle_of(&fork));
    assert_error(of_old_root, 400, "wrong signer");
}

#[test]
fn a_portal_remembers_what_it_served_when_its_whole_directory_is_replaced() {
    let site = Site::on(None);
    site.cli(&["init"]);
    site.new_key("laptop");
    let sign = ["sign", "laptop.pub", "--user", "alice", "--label", "laptop"];
    site.cli(&sign);
    let (dir, earlier) = (site.dir(), site.path("earlier"));
    let copied = Command::new("cp").arg("-a").args([&dir, &earlier]).status();
    assert!(copied.unwrap().success());
    let portal = site.serve(&[]);
    portal.cli(&["revoke", "--key", "laptop.pub"]);
    assert!(crate::serving::is_refused(&portal, "laptop-cert.pub"));

    fs::rename(&dir, portal.path("later")).unwrap();
    fs::rename(&earlier, &dir).unwrap();
    wait_until("the portal has noticed", || {
        let served = portal.get("/ssh/revoked").send().expect(200).body;
        let list = sshca_formats::Krl::parse(&served).unwrap();
        assert_eq!(list.sha256_fingerprints().len(), 1);
        list.version > 1_000_000
    });
    portal.wait_for_log("from the bundle that a portal was serving");
    portal.assert_cli_refuses(&sign, "banned");
}
