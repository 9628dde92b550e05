//! `lock`, user names in any capitals, and what a ban or a lock leaves in the audit trail.

use serde_json::{Value, json};

use crate::support::Ca;

/// The entries that `audit` lists with these filters, newest first.
fn trail(ca: &Ca, filters: &[&str]) -> Vec<Value> {
    let mut listed = ca.json(&[&["audit"], filters].concat());
    serde_json::from_value(listed["entries"].take()).unwrap()
}

/// The newest entry under this serial must be its revocation.
#[track_caller]
fn assert_audited(ca: &Ca, serial: &str, owner: &str, detail: &str) {
    let entries = trail(ca, &["--serial", serial, "--user", owner]);
    let revocations = entries.iter().filter(|it| it["action"] == "revoke");
    assert_eq!(revocations.count(), 1, "{entries:?}");
    let entry = &entries[0];
    assert_eq!(entry["user"], owner);
    assert_eq!(
        entry["fingerprint"],
        ca.json(&["show", serial])["fingerprint"]
    );
    let said = entry["detail"].as_str().unwrap();
    assert!(said.contains(detail), "{said}");
}

#[test]
fn lock_shuts_out_every_spelling_and_unlock_lets_them_back() {
    let ca = Ca::new();
    let [a, b, c] = ["a", "b", "c"].map(|name| ca.key(name));
    for (key, user) in [(&a, "jane.doe"), (&b, "Jane.Doe"), (&c, "john.doe")] {
        ca.sign(key, user);
    }
    let locked = ca.json(&["lock", "JANE.DOE", "--reason", "left"]);
    assert_eq!(locked["locked_user"], "JANE.DOE");
    assert_eq!(locked["known_user"], true);
    assert_eq!(locked["revoked"][0]["revoke_reason"], "left");
    for (file, is_revoked) in [("1.cert", true), ("2.cert", true), ("3.cert", false)] {
        assert_eq!(ca.openssh_finds_revoked(file), is_revoked, "{file}");
    }
    assert_eq!(ca.json(&["status"])["locked_users"], json!(["Jane.Doe"]));
    ca.refuses(&["sign", &a, "--user", "jane.doe"], "is locked");
    ca.refuses(&["api-token", "create", "--user", "jane.DOE"], "is locked");
    ca.refuses(&["lock", "jane.doe"], "already locked");
    ca.refuses(&["lock", "jane doe"], "white space");
    assert_eq!(ca.run(&["lock"]).status.code(), Some(2));

    ca.ok(&["unlock", "jane.doe"]);
    ca.refuses(&["unlock", "--user", "Jane.Doe"], "not locked");
    ca.sign(&b, "Jane.Doe");
    let entries = trail(&ca, &["--user", "jane.doe"]);
    for action in ["revoke-user", "unlock"] {
        let is_it = |entry: &&Value| entry["action"] == action && entry["outcome"] == "ok";
        assert_eq!(entries.iter().filter(is_it).count(), 1, "{action}");
    }
}

#[test]
fn locking_a_name_that_nobody_has_says_so_and_holds() {
    let ca = Ca::new();
    let key = ca.key("a");
    ca.sign(&key, "jane.doe");
    ca.ok(&["api-token", "create", "--user", "robot"]);
    let said = ca.notices(&["lock", "jane.deo"]);
    assert!(said.contains("knows no user named \"jane.deo\""), "{said}");
    assert!(said.contains("Did you mean \"jane.doe\"?"), "{said}");
    let said = ca.notices(&["revoke", "--all", "--user", "stranger"]);
    assert!(said.contains("No user has a similar name"), "{said}");
    let locked = ca.json(&["lock", "robots"]);
    assert_eq!(locked["known_user"], false);
    assert_eq!(locked["near_matches"], json!(["robot"]));
    assert!(!ca.notices(&["lock", "Robot"]).contains("warning"));
    assert_eq!(ca.status_of("1"), "active");
    ca.refuses(&["sign", &key, "--user", "Stranger"], "is locked");
}

#[test]
fn status_names_a_user_whom_an_earlier_releases_lock_missed() {
    let ca = Ca::new();
    ca.sign(&ca.key("a"), "jane.doe");
    let lock = "INSERT INTO locked_users VALUES ('Jane.Doe', 1, 'ada', NULL)";
    ca.ledger.connect().execute(lock);
    let advice = "the certificates of \"jane.doe\" still work";
    assert!(ca.notices(&["status"]).contains(advice));
    ca.ok(&["lock", "jane.doe"]);
    assert!(ca.openssh_finds_revoked("1.cert"));
    assert!(!ca.notices(&["status"]).contains(advice));
}

#[test]
fn labels_renewals_and_tokens_follow_the_user_and_principals_keep_their_capitals() {
    let ca = Ca::new();
    let (laptop, other) = (ca.key("laptop"), ca.key("other"));
    ca.sign(&laptop, "jane.doe");
    let taken = ["sign", &other, "--user", "Jane.Doe", "--label", "laptop"];
    ca.refuses(&taken, "in use for another key");
    ca.sign(&laptop, "Jane.Doe");
    assert_eq!(ca.status_of("1"), "superseded");
    assert_eq!(ca.json(&["show", "2"])["principals"], json!(["Jane.Doe"]));
    let listed = ca.json(&["list", "--user", "JANE.DOE"]);
    assert_eq!(listed["certificates"].as_array().unwrap().len(), 2);
    let token = [
        "token", "--user", "JANE.DOE", "--key", &laptop, "--host", "web1",
    ];
    assert_eq!(ca.json(&token)["account"], "Jane.Doe");
    let revoked = ca.json(&["revoke", "--user", "jane.doe", "--label", "laptop"]);
    assert_eq!(revoked["revoked"][0]["serial"], "2");
    assert_eq!(revoked["earlier_certificates"], 1);
}

#[test]
fn two_spellings_that_an_earlier_release_gave_one_label_both_renew() {
    let ca = Ca::new();
    let keys = [(ca.key("a"), "jane.doe"), (ca.key("b"), "Jane.Doe")];
    for (key, user) in &keys {
        ca.sign(key, user);
    }
    (ca.ledger.connect()).execute("UPDATE certificates SET label = 'laptop'");
    for (key, user) in &keys {
        ca.ok(&["sign", key, "--user", user, "--label", "laptop"]);
    }
    let by_label = ["revoke", "--user", "jane.doe", "--label", "laptop"];
    ca.refuses(&by_label, "several");
    ca.ok(&["revoke", "--user", "jane.doe", "--serial", "4"]);
    assert_eq!(ca.json(&by_label)["revoked"][0]["serial"], "3");
}

#[test]
fn a_ban_names_its_key_and_each_certificate_that_falls_has_an_entry() {
    let ca = Ca::new();
    let [shared, own, renewed] = ["shared", "own", "renewed"].map(|name| ca.key(name));
    let signings = [&shared, &shared, &own, &own, &renewed, &renewed];
    for (key, user) in signings.into_iter().zip("ann bob cy cy di di".split(' ')) {
        ca.sign(key, user);
    }
    let banned = ca.json(&["revoke", "--key", &shared, "--reason", "stolen"]);
    let key = banned["banned_key"].as_str().unwrap();
    let named = format!("banned the key {key}");
    assert!(ca.ok(&["audit", "--limit", "1"]).contains(&named));
    for (serial, owner) in [("1", "ann"), ("2", "bob")] {
        assert_audited(&ca, serial, owner, &format!("the key {key} was banned"));
    }
    let of_key = trail(&ca, &["--key", &shared]);
    assert_eq!(of_key.len(), 5);
    assert!(of_key[..3].iter().all(|entry| entry["reason"] == "stolen"));

    ca.ok(&["lock", "CY"]);
    assert_audited(&ca, "3", "cy", "ended the logins of 3");
    assert_audited(
        &ca,
        "4",
        "cy",
        "revoked 4 \"own\", because its owner was locked",
    );
    ca.ok(&["revoke", "--user", "di", "--serial", "6"]);
    assert_audited(&ca, "5", "di", "because serial 6 was revoked");
    assert_audited(&ca, "6", "di", "revoked 6");
    ca.ok(&["audit", "verify"]);
}

#[test]
fn an_imported_krl_and_a_revoked_issuer_leave_entries_too() {
    let ca = Ca::new();
    let [_, _, banned, _] = ["a", "b", "c", "d"].map(|name| {
        let key = ca.key(name);
        ca.sign(&key, name);
        key
    });
    ca.ok(&["revoke", "--user", "a", "--serial", "1"]);
    ca.ssh_keygen(&["-q", "-k", "-f", "old.krl", "1.cert", "2.cert", &banned]);
    for _ in ["first", "again"] {
        ca.ok(&["import", "krl", "old.krl"]);
    }
    assert_audited(&ca, "1", "a", "revoked 1");
    assert_audited(&ca, "2", "b", "an imported KRL lists it");
    assert_audited(&ca, "3", "c", "an imported KRL lists it");
    let of_key = trail(&ca, &["--key", &banned]);
    let bans = of_key.iter().filter(|it| it["action"] == "revoke-key");
    assert_eq!(bans.count(), 1);
    ca.ok(&["issuer", "revoke", "default"]);
    assert_audited(&ca, "4", "d", "its issuer");
    ca.ok(&["audit", "verify"]);
}
