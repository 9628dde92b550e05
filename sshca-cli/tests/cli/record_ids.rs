//! Naming one certificate where ssh-keygen gave them all serial 0.

use crate::support::Ca;

#[test]
fn certificates_that_share_a_serial_are_shown_and_revoked_by_id() {
    let ca = Ca::uninitialised();
    ca.key("old");
    ca.ok(&["init", "--import", "old"]);
    for name in ["a", "b", "c"] {
        ca.ssh_keygen(&["-q", "-s", "old", "-I", name, "-n", "alice", &ca.key(name)]);
    }
    ca.ok(&["import", "certificates", ".", "--user", "alice"]);
    ca.refuses(&["show", "0"], "shows their IDs");
    ca.refuses(&["revoke", "--user", "alice", "--serial", "0"], "--id ID");
    let id_of = |name: &str| {
        let shown = ca.json(&["show", &format!("{name}-cert.pub")]);
        shown["id"].as_str().unwrap().to_owned()
    };
    for name in ["a", "b", "c"] {
        assert!(ca.ok(&["list", "--all"]).contains(&id_of(name)));
        assert_eq!(ca.json(&["show", &id_of(name)])["key_id"], name);
    }
    // Another row with this one's check, as after a slip of the fingers.
    let (a, b) = (id_of("a"), id_of("b"));
    let slip = format!("{}{}", &a[..1], &b[1..]);
    ca.refuses(&["revoke", "--id", &slip], "no certificate with the ID");
    ca.refuses(&["show", &slip], "no certificate with the ID");
    ca.refuses(&["revoke", "--id", &b, "--user", "bob"], "another user");
    assert_eq!(ca.json(&["revoke", "--id", &b])["revoked"][0]["id"], b);
    let is_revoked = |name| ca.openssh_finds_revoked(&format!("{name}-cert.pub"));
    assert_eq!(["a", "b", "c"].map(is_revoked), [false, true, false]);
    ca.refuses(&["revoke", "--id", &b], "already revoked");
}
