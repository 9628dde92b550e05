//! Slips that must neither leave a key working nor harm the CA.

use crate::support::Ca;

#[test]
fn an_earlier_label_revokes_the_renewed_certificate() {
    let ca = Ca::new();
    let key = ca.key("k");
    ca.ok(&["sign", &key, "--user", "alice", "--label", "laptop"]);
    let renewed = ca.sign(&key, "alice");
    let bobs = ca.sign(&key, "bob");

    let revoke = ["revoke", "--user", "alice", "--label", "laptop"];
    ca.ok(&revoke);
    assert!(ca.openssh_finds_revoked(&format!("{renewed}.cert")));
    assert!(!ca.openssh_finds_revoked(&format!("{bobs}.cert")));

    // A revocation ends the record, and the label does not reach into the next.
    let fresh = ca.sign(&key, "alice");
    ca.refuses(&revoke, "already revoked");
    assert_eq!(ca.status_of(&fresh), "active");
}

#[test]
fn a_certificate_never_replaces_a_file_of_the_ca() {
    let ca = Ca::new();
    let key = ca.key("k");
    let ledger = ca.ledger_file();
    for out in [
        &ledger,
        "ca/ledger.db",
        "ca/ledger.db-wal",
        "ca/ledger.db-journal",
        "ca/revoked_keys",
        "ca/keys/../bundle",
    ] {
        ca.refuses(&["sign", &key, "--out", out], "belongs to the CA");
    }
    ca.ok(&["sign", &key, "--out", "ca/k-cert.pub"]);
    ca.ok(&["sign", &key, "--out", "ca/k-cert.pub"]);
    assert_eq!(ca.status_of("2"), "active");
}

#[test]
fn publishing_never_replaces_another_ca() {
    let (ca, other) = (Ca::new(), Ca::new());
    ca.ok(&["publish", "www"]);
    let www = ca.path("www");
    let publish = ["publish", www.to_str().unwrap()];
    other.refuses(&publish, "published by another CA");
    assert_eq!(ca.read("www/ssh/ca"), ca.read("ca/ca.pub"));
    ca.ok(&["publish", "www"]);

    std::fs::remove_file(ca.path("www/ssh/bundle")).unwrap();
    other.ok(&publish);
    assert_eq!(ca.read("www/ssh/ca"), other.read("ca/ca.pub"));
}

#[test]
fn a_krl_that_others_could_change_is_written_again() {
    use std::os::unix::fs::PermissionsExt;

    let ca = Ca::new();
    let krl = ca.path("ca/revoked_keys");
    std::fs::set_permissions(&krl, std::fs::Permissions::from_mode(0o666)).unwrap();
    ca.ok(&["status"]);
    assert_eq!(krl.metadata().unwrap().permissions().mode() & 0o777, 0o644);
}

#[test]
fn the_keys_of_an_unfinished_init_do_not_linger() {
    let ca = Ca::new();
    ca.ledger.empty_database();
    std::fs::rename(ca.path(&ca.ledger_file()), ca.path("ca/ledger.new")).unwrap();
    for derived in ["ca.pub", "revoked_keys", "bundle"] {
        std::fs::remove_file(ca.dir().join(derived)).unwrap();
    }
    ca.ok(&["init"]);
    assert_eq!(ca.path("ca/keys").read_dir().unwrap().count(), 3);
}
