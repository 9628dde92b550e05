use std::fs::{self, File};

use serde_json::{Value, json};

use crate::support::{Ca, succeeded};

fn column(list: &Value, name: &str) -> Vec<String> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[name].as_str().unwrap_or("-").to_owned())
        .collect()
}

#[test]
fn list_is_newest_first_and_filters() {
    let ca = Ca::new();
    let (a, b) = (ca.key("a"), ca.key("b"));
    for (key, user) in [(&a, "alice"), (&a, "alice"), (&b, "alice"), (&b, "b_b")] {
        ca.sign(key, user);
    }
    ca.ok(&["revoke", "--user", "alice", "--label", "b"]);
    let serials = |args: &[&str]| {
        column(
            &ca.json(&[&["list"], args].concat())["certificates"],
            "serial",
        )
    };
    assert_eq!(
        column(&ca.json(&["list", "--all"])["certificates"], "status"),
        ["active", "revoked", "active", "superseded"]
    );
    assert_eq!(serials(&["--user", "alice"]), ["3", "2", "1"]);
    assert_eq!(serials(&["--all", "--status", "active"]), ["4", "2"]);
    assert_eq!(
        serials(&["--all", "--limit", "2", "--offset", "1"]),
        ["3", "2"]
    );
    assert_eq!(serials(&["--all", "--serial", "2"]), ["2"]);
    assert_eq!(serials(&["--all", "--key-id", "ALICE"]), ["3", "2", "1"]);
    assert_eq!(serials(&["--all", "--key-id", "_"]), ["4"]);
    assert_eq!(serials(&[]), [""; 0]);
    assert_eq!(
        ca.json(&["status"])["certificates"],
        json!({"active": 2, "expired": 0, "revoked": 1, "superseded": 1})
    );
}

#[test]
fn show_tells_our_certificate_from_a_look_alike() {
    let ca = Ca::new();
    let key = ca.key("k");
    ca.sign(&key, "alice");
    assert_eq!(ca.json(&["show", "k-cert.pub"]), ca.json(&["show", "1"]));
    assert_eq!(
        ca.ok(&["show", "1", "--certificate"]).trim(),
        ca.read("1.cert")
    );
    assert_eq!(
        column(&ca.json(&["show", &key])["certificates"], "serial"),
        ["1"]
    );
    ca.refuses(&["show", "2"], "unknown serial");

    ca.key("other-ca");
    ca.ssh_keygen(&[
        "-q",
        "-s",
        "other-ca",
        "-I",
        "alice@sshca-1",
        "-z",
        "1",
        &key,
    ]);
    let foreign = ca.json(&["show", "k-cert.pub"]);
    assert_eq!(
        (&foreign["status"], &foreign["valid_until"]),
        (&json!("unknown"), &json!("forever"))
    );
}

#[test]
fn the_audit_trail_has_who_when_and_why_for_refusals_too() {
    let ca = Ca::new();
    let key = ca.key("k");
    ca.ok(&["sign", &key, "--user", "alice", "--reason", "new starter"]);
    ca.ok(&["token", "--key", &key, "--user", "alice", "--host", "web"]);
    ca.refuses(&["sign", "k", "--user", "alice"], "private key");
    ca.refuses(
        &["revoke", "--user", "alice", "--serial", "9"],
        "unknown serial",
    );
    ca.ok(&["revoke", "--user", "alice", "--all", "--reason", "left"]);
    ca.refuses(&["sign", &key, "--user", "alice"], "locked");

    let entries = &ca.json(&["audit"])["entries"];
    assert_eq!(
        column(entries, "action"),
        [
            "sign",
            "revoke-user",
            "revoke",
            "revoke",
            "sign",
            "token",
            "sign",
            "init"
        ]
    );
    assert_eq!(
        column(entries, "outcome"),
        [
            "refused", "ok", "ok", "refused", "refused", "ok", "ok", "ok"
        ]
    );
    for (reason, expected) in column(entries, "reason").iter().zip([
        "locked",
        "left",
        "left",
        "unknown serial",
        "private key",
        "-",
        "new starter",
        "-",
    ]) {
        assert!(reason.contains(expected), "{reason}");
    }
    let caller = succeeded(ca.tool("id", &["-un"]).output().unwrap());
    assert!(
        column(entries, "actor")
            .iter()
            .all(|actor| actor == caller.trim())
    );
    assert!(
        column(entries, "time")
            .iter()
            .all(|time| sshca_formats::time::parse_time(time).is_some())
    );
    assert_eq!(
        column(&ca.json(&["audit", "--serial", "1"])["entries"], "action"),
        ["revoke", "token", "sign"]
    );
}

#[test]
fn other_peoples_text_cannot_act_on_the_terminal() {
    let ca = Ca::new();
    let reason = "a\x1b[2J\nb\u{9b}c\u{202e}'; DROP TABLE audit; --";
    ca.sign(&ca.key("k"), "alice");
    ca.ok(&[
        "revoke", "--user", "alice", "--serial", "1", "--reason", reason,
    ]);
    for command in [&["show", "1"][..], &["audit"], &["show", "1", "--json"]] {
        let shown = ca.ok(command);
        assert!(
            shown.contains("DROP TABLE")
                && !shown.contains(['\x1b', '\u{9b}', '\u{202e}'])
                && !shown.contains("\nb"),
            "{shown}"
        );
    }
    assert_eq!(ca.json(&["show", "1"])["revoke_reason"], reason);
}

#[test]
fn ssh_keygen_verifies_the_published_bundle_against_the_pin() {
    let ca = Ca::new();
    let first = ca.json(&["publish", "www"]);
    ca.sign(&ca.key("k"), "alice");
    assert_eq!(
        ca.json(&["status"])["bundle_version"],
        first["version"],
        "a plain signing wakes nobody"
    );
    ca.ok(&["revoke", "--user", "alice", "--serial", "1"]);
    assert!(ca.ok(&["status"]).contains("which is behind"));
    ca.ok(&["publish", "www"]);
    for (published, own) in [
        ("ca", "ca.pub"),
        ("revoked", "revoked_keys"),
        ("bundle", "bundle"),
    ] {
        assert_eq!(
            fs::read(ca.path("www/ssh").join(published)).unwrap(),
            fs::read(ca.dir().join(own)).unwrap()
        );
    }

    let bundle = ca.read("www/ssh/bundle");
    let (payload, signature) = bundle.split_at(bundle.find('\n').unwrap() + 1);
    ca.write("signature", signature);
    ca.write(
        "allowed",
        format!(
            "root {}",
            ca.json(&["status"])["root_key"].as_str().unwrap()
        ),
    );
    let verify = |payload: &str| {
        ca.write("payload", payload);
        let args = [
            "-Y",
            "verify",
            "-f",
            "allowed",
            "-I",
            "root",
            "-n",
            "bundle@sshca",
            "-s",
            "signature",
        ];
        ca.tool("ssh-keygen", &args)
            .stdin(File::open(ca.path("payload")).unwrap())
            .output()
            .unwrap()
    };
    assert!(succeeded(verify(payload)).contains(ca.json(&["status"])["pin"].as_str().unwrap()));
    assert!(
        !verify(&payload.replace("\"version\":\"", "\"version\":\"9"))
            .status
            .success()
    );
}

#[test]
fn krl_commands_show_check_and_rebuild() {
    let ca = Ca::new();
    let (key, banned) = (ca.key("k"), ca.key("banned"));
    for _ in 0..3 {
        ca.sign(&key, "alice");
    }
    let fingerprint = ca.json(&["revoke", "--key", &banned])["banned_key"].clone();
    let before = ca.json(&["krl", "show"]);
    assert_eq!(
        (&before["certificates"][0]["serials"], &before["keys"]),
        (&json!(["1-2"]), &json!([fingerprint]))
    );
    assert_eq!(ca.ok(&["krl", "check", "3.cert"]), "3.cert: ok\n");
    let checked = ca.run(&["krl", "check", "3.cert", "2.cert"]);
    assert_eq!(checked.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&checked.stdout).contains("2.cert: REVOKED"));

    ca.ok(&["krl", "rebuild"]);
    let after = ca.json(&["krl", "show", "ca/revoked_keys"]);
    assert_eq!(
        (&after["certificates"], &after["keys"]),
        (&before["certificates"], &before["keys"])
    );
    assert_ne!(after["version"], before["version"]);

    ca.ssh_keygen(&["-k", "-f", "theirs.krl", "3.cert"]);
    assert_eq!(
        ca.run(&["krl", "check", "3.cert", "--krl", "theirs.krl"])
            .status
            .code(),
        Some(1)
    );
    ca.refuses(&["krl", "show", &key], "KRL");
}
