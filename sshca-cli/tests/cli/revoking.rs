use serde_json::json;

use crate::support::Ca;

#[test]
fn signing_again_supersedes_only_that_users_certificate() {
    let ca = Ca::new();
    let key = ca.key("shared");
    let [old, bobs, new] = ["alice", "bob", "alice"].map(|user| ca.sign(&key, user));
    assert_eq!(
        [&old, &bobs, &new].map(|serial| ca.status_of(serial)),
        ["superseded", "active", "active"]
    );
    assert_eq!(
        ["1.cert", "2.cert", "3.cert"].map(|file| ca.openssh_finds_revoked(file)),
        [true, false, false]
    );

    ca.ok(&["revoke", "--user", "alice", "--serial", &new]);
    assert_eq!(
        ["1.cert", "2.cert", "3.cert", &key].map(|file| ca.openssh_finds_revoked(file)),
        [true, false, true, false]
    );
}

#[test]
fn an_unknown_foreign_or_revoked_serial_is_an_error() {
    let ca = Ca::new();
    let serial = ca.sign(&ca.key("k"), "alice");
    for unknown in ["0", "2", "18446744073709551615"] {
        ca.refuses(
            &["revoke", "--user", "alice", "--serial", unknown],
            "unknown serial",
        );
    }
    ca.refuses(
        &["revoke", "--user", "bob", "--serial", &serial],
        "belongs to another user",
    );
    ca.refuses(&["revoke", "--serial", &serial], "belongs to another user");
    ca.refuses(
        &["revoke", "--user", "bob", "--label", "k"],
        "no certificate labelled",
    );
    assert!(!ca.openssh_finds_revoked("1.cert"));

    let revoked = ca.json(&[
        "revoke", "--user", "alice", "--serial", &serial, "--reason", "lost",
    ]);
    assert_eq!(revoked["revoked"][0]["revoke_reason"], "lost");
    assert!(ca.openssh_finds_revoked("1.cert"));
    ca.refuses(
        &["revoke", "--user", "alice", "--serial", &serial],
        "already revoked",
    );
    ca.refuses(
        &["revoke", "--user", "alice", "--label", "k"],
        "already revoked",
    );
}

#[test]
fn revoke_needs_exactly_one_target() {
    let ca = Ca::new();
    assert_eq!(ca.run(&["revoke"]).status.code(), Some(2));
    assert_eq!(
        ca.run(&["revoke", "--all", "--serial", "1"]).status.code(),
        Some(2)
    );
}

#[test]
fn a_banned_key_is_listed_and_never_signed_again() {
    let ca = Ca::new();
    let (leaked, other) = (ca.key("leaked"), ca.key("other"));
    ca.sign(&leaked, "alice");
    ca.sign(&leaked, "bob");
    let banned = ca.json(&["revoke", "--key", &leaked]);
    assert_eq!(banned["revoked"].as_array().unwrap().len(), 2);
    assert_eq!(
        [&leaked, "1.cert", "2.cert", &other].map(|file| ca.openssh_finds_revoked(file)),
        [true, true, true, false]
    );
    ca.refuses(&["sign", &leaked, "--user", "carol"], "banned");
    ca.refuses(
        &[
            "token", "--key", &leaked, "--user", "alice", "--host", "web",
        ],
        "banned",
    );
    ca.refuses(
        &["revoke", "--key", banned["banned_key"].as_str().unwrap()],
        "already revoked",
    );
    ca.sign(&other, "alice");
}

#[test]
fn the_cas_own_key_cannot_be_banned() {
    let ca = Ca::new();
    ca.refuses(&["revoke", "--key", "ca/ca.pub"], "would lock everyone out");
    assert!(
        ca.notices(&["revoke", "--key", &ca.key("stranger")])
            .contains("unless the key is used only in authorized_keys")
    );
    assert!(ca.openssh_finds_revoked("stranger.pub"));
}

#[test]
fn a_locked_user_gets_nothing_until_unlocked() {
    let ca = Ca::new();
    let (laptop, desk) = (ca.key("laptop"), ca.key("desk"));
    for (key, user) in [(&laptop, "alice"), (&desk, "alice"), (&laptop, "bob")] {
        ca.sign(key, user);
    }
    ca.refuses(&["unlock", "--user", "alice"], "not locked");
    ca.ok(&["revoke", "--user", "alice", "--all"]);
    assert_eq!(
        ["1.cert", "2.cert", "3.cert"].map(|file| ca.openssh_finds_revoked(file)),
        [true, true, false]
    );
    assert_eq!(ca.json(&["status"])["locked_users"], json!(["alice"]));
    ca.refuses(&["sign", &laptop, "--user", "alice"], "is locked");
    ca.refuses(
        &[
            "token", "--key", &laptop, "--user", "alice", "--host", "web",
        ],
        "is locked",
    );
    ca.refuses(&["revoke", "--user", "alice", "--all"], "already locked");

    ca.ok(&["unlock", "--user", "alice"]);
    ca.sign(&laptop, "alice");
    assert_eq!(
        ["1.cert", "4.cert"].map(|file| ca.openssh_finds_revoked(file)),
        [true, false]
    );
}

#[test]
fn a_token_is_one_short_line_for_an_active_certificate_only() {
    let ca = Ca::new();
    let key = ca.key("k");
    let ask = ["token", "--key", &key, "--user", "alice", "--host", "web"];
    ca.refuses(&ask, "no active user certificate");
    let serial = ca.sign(&key, "alice");
    let token = ca.ok(&ask);
    assert!(
        token.lines().count() == 1 && token.trim().len() <= 200,
        "{token}"
    );
    assert_ne!(token, ca.ok(&ask));
    assert!(
        ca.notices(&[&ask[..], &["--validity", "2h"]].concat())
            .contains("clamped to the maximum, 1h")
    );
    assert!(
        ca.notices(&[&ask[..], &["--account", "root"]].concat())
            .contains("not among the certificate's principals")
    );
    assert!(!ca.ok(&["audit", "--json"]).contains(&token[7..40]));
    ca.ok(&["revoke", "--user", "alice", "--serial", &serial]);
    ca.refuses(&ask, "no active user certificate");
}

#[test]
fn a_ban_or_a_lock_names_the_dynamic_keys_that_may_be_on_a_server() {
    let ca = Ca::new();
    let generate = || ca.json(&["generate-key", "web1", "--user", "deploy"]);
    let keys = [generate(), generate(), generate()];
    let ids = keys.each_ref().map(|key| key["id"].as_str().unwrap());
    // A failed deploy counts as a line. With no key file, it fails before ssh runs.
    for id in &ids[..2] {
        let mut deploy = ca.command(&["deploy-key", id]);
        deploy.env("PROVISIONING_SSH_KEY", ca.path("missing"));
        assert!(!deploy.output().unwrap().status.success());
    }
    let named = |said: &str| ids.map(|id| said.contains(id));

    let said = ca.notices(&["revoke", "--key", keys[0]["fingerprint"].as_str().unwrap()]);
    assert_eq!(named(&said), [true, false, false], "{said}");
    assert!(said.contains("`sshca-cli cleanup` removes its line"));
    let said = ca.notices(&["revoke", "--all", "--user", "nobody-else"]);
    assert_eq!(named(&said), [false; 3], "{said}");
    let listed = ca.json(&["list-keys"]);
    let owner = listed[0]["owner"].as_str().unwrap();
    let said = ca.notices(&["revoke", "--all", "--user", owner]);
    assert_eq!(named(&said), [true, true, false], "{said}");
}
