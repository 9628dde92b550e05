//! Importing a real portal's records, KRLs and certificates, judged by ssh-keygen.

use std::fs;

use serde_json::Value;
use sshca_tests::{Ca, Host};

#[test]
fn a_real_portals_records_and_revocations_are_taken_over() {
    let Some(directory) = crate::data::directory("llng") else {
        return;
    };
    let read = |name: &str| fs::read(directory.join(name)).unwrap();
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");

    // The portal's private key was not recorded, so its records go under another issuer.
    let exchanges: Vec<Value> = serde_json::from_slice(&read("transcripts.json")).unwrap();
    let bodies = exchanges
        .iter()
        .filter_map(|exchange| exchange["response"]["body"].as_str());
    let mut records = 0;
    for body in
        bodies.filter(|body| body.contains("\"certificates\"") && body.contains("\"total\""))
    {
        host.write("/root/page", body);
        ca.cli("import llng /root/page").succeeds();
        assert_eq!(ca.cli("--json import llng /root/page").json()["added"], 0);
        let page: Value = serde_json::from_str(body).unwrap();
        for record in page["certificates"].as_array().unwrap() {
            let serial = record["serial"].to_string();
            let shown = ca.cli(&format!("--json show {serial}")).json();
            assert_eq!(shown["key_id"], record["key_id"]);
            assert!(shown["fingerprint"].is_null());
            assert!(record["status"] != "revoked" || shown["status"] == "revoked");
            records += 1;
        }
    }
    assert!(records >= 15);

    for name in ["none.krl", "several.krl", "after-rebuild.krl"] {
        host.write("/root/krl", read(name));
        ca.cli("import krl /root/krl").succeeds();
    }
    ca.cli("krl rebuild").succeeds();
    for (name, verdict) in [
        ("active", "ok"),
        ("admin-revoked", "REVOKED"),
        ("self-revoked-first", "REVOKED"),
        ("self-revoked-second", "REVOKED"),
        ("superseded", "REVOKED"),
    ] {
        host.write("/root/old-cert.pub", read(&format!("{name}-cert.pub")));
        let judged = host.run("ssh-keygen -Q -f /root/ca/revoked_keys /root/old-cert.pub");
        assert_eq!(
            judged.stdout.split_whitespace().last(),
            Some(verdict),
            "{name}"
        );
    }
}

#[test]
fn a_page_that_went_through_jq_is_imported_under_its_true_serials() {
    let Some(directory) = crate::data::directory("inputs") else {
        return;
    };
    let host = Host::boot();
    let ca = Ca::init(&host, "ca", "ed25519");
    host.write(
        "/root/page",
        fs::read(directory.join("llng-after-jq.json")).unwrap(),
    );
    ca.cli("import llng /root/page")
        .succeeds()
        .says("rounded 2 of the serials");
    let listed = host.run("ssh-keygen -Qlf ca/revoked_keys | grep ^serial");
    listed.prints("serial: 1797726972018701880");
}
