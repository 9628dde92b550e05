//! scim2-tester against the real portal. The vendors' own forms are in the portal's tests.

use std::{collections::BTreeSet, path::Path, process::Command};

use serde_json::Value;
use sshca_tests::{Ca, Host, ServedCa};

#[test]
fn scim2_tester_finds_no_fault() {
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    let _portal = ServedCa::start(&host, &ca, "");
    let peers = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers");
    let mut check = Command::new(peers.join("venv/bin/python"));
    check
        .arg(peers.join("scim/check.py"))
        .env("SCIM_URL", format!("{}/scim/v2", ServedCa::URL))
        .env("SCIM_TOKEN", ca.api_token("scim", "--scim"));
    let output = host.on_its_network(|| check.output());
    let output = output.expect("scim2-tester is not installed. Run `make peers`.");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );

    let results: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();
    let faults = Vec::from_iter(results.iter().filter(|it| it["status"] != "SUCCESS"));
    assert!(faults.is_empty(), "{faults:#?}");
    // It stops early, and without a fault, if it cannot make sense of the schemas.
    let titles = BTreeSet::from_iter(results.iter().filter_map(|it| it["title"].as_str()));
    for title in [
        "object_deletion",
        "check_replace_attribute",
        "search_with_attributes",
    ] {
        assert!(titles.contains(title), "{titles:?}");
    }
    println!("{} checks passed", results.len());
}
