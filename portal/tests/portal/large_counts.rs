//! Limits that take seconds to reach, and so are left out of the run on PostgreSQL.

use std::{fs, sync::Arc};

use serde_json::json;
use sshca_authority::{Actor, Authority, KeySource};
use sshca_formats::PrivateKey;

use crate::{
    accounts::token,
    support::{Portal, Site},
};

#[test]
fn a_ca_has_256_issuers_and_serves_them_all() {
    // The first 255 are made in SQLite on either engine, which is much quicker.
    let mut site = Site::without_ca();
    site.database = None;
    site.cli(&["init"]);
    // Through the library, since a command signs a bundle for each.
    let ca = Authority::open(&site.dir()).unwrap();
    let admin = Actor::administrator("ada", "test");
    for number in 2..=255 {
        let key = PrivateKey::ed25519_from_seed(&[number; 32]).unwrap();
        let source = KeySource::Fresh(Arc::new(key));
        ca.add_issuer(&admin, None, &source).unwrap();
    }
    drop(ca);
    site.database = site.ledger.url();
    if site.database.is_some() {
        site.cli(&["move-ledger"]);
    }
    site.cli(&["issuer", "create", "last"]);
    let refusal = site.try_cli(&["issuer", "create", "more"]);
    let said = String::from_utf8_lossy(&refusal.stderr);
    assert!(said.contains("256 issuers, which is the limit"), "{said}");
    site.cli(&["issuer", "delete", "last", "--force"]);
    site.cli(&["issuer", "create", "more"]);
    let served = site.serve(&[]).get("/ssh/ca").send().expect(200).text();
    assert_eq!(served.matches("ssh-ed25519 ").count(), 256);
}

/// A temporary key of the type `otp` counts towards both limits.
#[test]
fn a_user_holds_1000_temporary_keys_and_1000_passwords() {
    let portal = Portal::start("");
    let role = json!({
        "users": ["alice", "bob"], "allowed-principals": ["*"], "temporary-keys": ["dynamic"],
        "servers": ["127.0.0.1"], "one-time-passwords": {"networks": ["127.0.0.1/32"]},
    });
    fs::write(portal.path("role.json"), role.to_string()).unwrap();
    portal.cli(&["role", "set", "staff", "--file", "role.json"]);
    let [alice, bob] = ["alice", "bob"].map(|user| token(&portal, user, &[]));
    let generate = |who: &str, key_type: &str| {
        let order = json!({"user": "deploy", "target_server": "127.0.0.1", "key_type": key_type});
        let call = portal.post("/api/v1/ssh/generate").bearer(who);
        call.json(&order).send()
    };
    for _ in 0..1000 {
        generate(&alice, "otp").expect(200);
    }
    let password = portal.post("/v1/ssh/creds/staff").bearer(&alice);
    let password = password.json(&json!({"ip": "127.0.0.1", "username": "deploy"}));
    for (answer, what) in [
        (generate(&alice, "dynamic"), "active temporary keys"),
        (password.send(), "unused one-time passwords"),
    ] {
        let reason = format!("there are 1001 {what}, and the limit is 1000");
        assert!(answer.text().contains(&reason), "{}", answer.text());
    }
    generate(&bob, "dynamic").expect(200);
    generate(&bob, "otp").expect(200);
}
