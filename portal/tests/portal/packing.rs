//! The bundle as a difference, or compressed.

use sshca_difference::{ENCODING, unpack};

use crate::support::{Answer, Portal, Site};

/// A portal whose bundle is worth packing.
fn portal() -> Portal {
    let site = Site::new();
    for number in 0..4 {
        site.cli(&["issuer", "create", &format!("spare{number}")]);
    }
    site.serve(&[])
}

fn lock(portal: &Portal, user: &str) -> Answer {
    portal.cli(&["revoke", "--user", user, "--all"]);
    portal.get("/ssh/bundle").send().expect(200)
}

fn ask(portal: &Portal, etag: &str) -> Answer {
    let call = portal.get("/ssh/bundle?wait=0").header("a-im", ENCODING);
    call.header("if-none-match", etag).send()
}

fn packings(portal: &Portal, kind: &str) -> u32 {
    let metrics = portal.get("/metrics").send().text();
    let labels = format!("{{event=\"bundle-packing\",outcome=\"{kind}\"}} ");
    let count = metrics.lines().find_map(|line| line.split_once(&labels));
    count.map_or(0, |(_, count)| count.parse().unwrap())
}

#[test]
fn hosts_get_a_difference_from_any_recent_bundle_and_each_is_made_once() {
    let portal = portal();
    let [oldest, older, newest] = ["ann", "ben", "cy"].map(|user| lock(&portal, user));
    for base in [&oldest, &older].repeat(3) {
        let weak = format!("W/{}", base.header("etag").unwrap());
        let answer = ask(&portal, &weak).expect(226);
        assert_eq!(unpack(&answer.body, &base.body).unwrap(), newest.body);
        assert!(unpack(&answer.body, b"").is_err());
        assert_eq!(answer.header("etag"), newest.header("etag"));
        assert_eq!(answer.header("cache-control"), Some("no-store"));
        assert!(answer.header("sshca-max-wait").is_some());
    }
    for stranger in 0..5 {
        let answer = ask(&portal, &format!("\"{stranger}\"")).expect(226);
        assert_eq!(unpack(&answer.body, b"").unwrap(), newest.body);
    }
    let made = ["difference", "whole"].map(|kind| packings(&portal, kind));
    assert_eq!(made, [2, 1]);

    let unchanged = ask(&portal, newest.header("etag").unwrap()).expect(304);
    assert_eq!(unchanged.header("content-security-policy"), None);
    assert!(newest.header("content-security-policy").is_some());
}

#[test]
fn a_host_that_does_not_ask_for_this_format_gets_the_file() {
    let portal = portal();
    let [old, new] = ["ann", "ben"].map(|user| lock(&portal, user));
    let call = || {
        let call = portal.get("/ssh/bundle?wait=0");
        call.header("if-none-match", old.header("etag").unwrap())
    };
    for call in [call(), call().header("a-im", "sshca-2, vcdiff")] {
        assert_eq!(call.send().expect(200).body, new.body);
    }
    call().header("a-im", "sshca-2, sshca-1").send().expect(226);
}

#[test]
fn a_restored_ca_offers_no_packed_bundle_either() {
    let portal = portal();
    let old = lock(&portal, "ann");
    portal.cli(&["backup", "backup"]);
    portal.ledger.lose(&portal.path("lost"));
    portal.cli(&["restore", "backup"]);
    crate::support::wait_until("the portal withholds its bundle", || {
        portal.get("/healthz").send().json()["status"] == "awaits-merge"
    });
    for tag in [old.header("etag").unwrap(), "\"other\""] {
        assert!(ask(&portal, tag).expect(503).text().contains("restored"));
    }
}
