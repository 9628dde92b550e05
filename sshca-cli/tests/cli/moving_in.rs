//! Importing what ssh-keygen made, with `ssh-keygen -Q` as the judge.

use serde_json::json;

use crate::support::Ca;

/// A CA that took over the key `old`.
fn moved_in() -> Ca {
    let ca = Ca::uninitialised();
    ca.key("old");
    ca.ok(&["init", "--import", "old"]);
    ca
}

/// A new key with a certificate for alice from `old`, valid for ever. It gives the file's name.
fn old_certificate(ca: &Ca, name: &str, key_id: &str, serial: &str) -> String {
    let key = ca.key(name);
    ca.ssh_keygen(&[
        "-q", "-s", "old", "-I", key_id, "-n", "alice", "-z", serial, &key,
    ]);
    format!("{name}-cert.pub")
}

fn old_krl(ca: &Ca, specification: &str) {
    ca.write("spec", specification);
    ca.ssh_keygen(&["-q", "-k", "-f", "old.krl", "-s", "old.pub", "spec"]);
}

#[track_caller]
fn assert_revoked(ca: &Ca, expected: &[(&str, bool)]) {
    for _ in ["as it is", "rebuilt"] {
        for (name, revoked) in expected {
            assert_eq!(
                ca.openssh_finds_revoked(&format!("{name}-cert.pub")),
                *revoked,
                "{name}"
            );
        }
        ca.ok(&["krl", "rebuild"]);
    }
}

#[test]
fn certificates_are_imported_once_and_a_dry_run_keeps_nothing() {
    let ca = moved_in();
    old_certificate(&ca, "a", "odd \u{1b}[31m id", "7");
    old_certificate(&ca, "b", "b", "18446744073709551615");
    let trail = ca.ok(&["audit"]);
    assert_eq!(
        ca.json(&["import", "certificates", ".", "--dry-run"])["added"],
        2
    );
    assert_eq!(ca.ok(&["audit"]), trail);
    ca.refuses(&["show", "7"], "unknown serial");

    assert!(
        ca.notices(&["import", "certificates", "."])
            .contains("guessed to be \"alice\"")
    );
    assert_eq!(ca.json(&["import", "certificates", "."])["unchanged"], 2);
    assert_eq!(ca.json(&["show", "7"])["valid_until"], "forever");
    assert!(ca.ok(&["audit", "--serial", "7"]).contains("import"));
    ca.ok(&["import", "certificates", "a-cert.pub", "--user", "bob"]);
    assert_eq!(ca.json(&["show", "7"])["user"], "bob");
    let signed = ca.json(&["sign", "b.pub", "--user", "alice", "--out", "new.cert"]);
    let serial: u64 = signed["serial"].as_str().unwrap().parse().unwrap();
    assert!((3_000_000_000_000_000_000..1 << 63).contains(&serial));
    assert_revoked(&ca, &[("a", false), ("b", true)]);
}

#[test]
fn a_successor_cannot_have_the_key_id_that_shuts_out_its_predecessor() {
    let ca = moved_in();
    let file = old_certificate(&ca, "a", "alice", "0");
    ca.ok(&["import", "certificates", &file]);
    let sign = ["sign", "a.pub", "--user", "alice", "--out", "new-cert.pub"];

    ca.ok(&["role", "set", "default", "--key-id", "$uid"]);
    ca.refuses(&sign, "would shut out the new one too");
    assert_revoked(&ca, &[("a", false)]);

    ca.ok(&["role", "set", "default", "--key-id", "$uid-$serial"]);
    ca.ok(&sign);
    assert_revoked(&ca, &[("a", true), ("new", false)]);
}

#[test]
fn another_cas_certificate_is_skipped() {
    let ca = Ca::new();
    ca.key("old");
    let file = old_certificate(&ca, "a", "a", "1");
    let output = ca.run(&["import", "certificates", &file]);
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("not an issuer of this CA"));

    ca.sign(&ca.key("own"), "alice");
    ca.ok(&["issuer", "import", "old", "old"]);
    ca.ok(&["import", "certificates", &file]);
    ca.refuses(&["show", "1"], "2 certificates have serial 1");
    ca.refuses(
        &["revoke", "--user", "alice", "--serial", "1"],
        "2 certificates",
    );
    ca.ok(&["revoke", "--user", "alice", "--label", "a"]);
    assert_revoked(&ca, &[("a", true), ("own", false)]);
}

#[test]
fn a_sha1_signature_is_recorded_with_a_warning() {
    let ca = Ca::uninitialised();
    ca.key_of_type("old", &["-t", "rsa", "-b", "2048"]);
    ca.ok(&["init", "--import", "old"]);
    ca.ssh_keygen(&[
        "-q",
        "-s",
        "old",
        "-t",
        "ssh-rsa",
        "-I",
        "",
        "-z",
        "3",
        &ca.key("a"),
    ]);
    let notices = ca.notices(&["import", "certificates", "a-cert.pub"]);
    assert!(
        notices.contains("SHA-1") && notices.contains("no principals"),
        "{notices}"
    );
}

#[test]
fn serial_zero_and_twins_are_shut_out_singly_or_refused() {
    let ca = moved_in();
    for (name, key_id, serial) in [
        ("a", "a", "0"),
        ("b", "same", "0"),
        ("c", "same", "0"),
        ("d", "d", "5"),
        ("e", "e", "5"),
        ("f", "f", "0"),
    ] {
        old_certificate(&ca, name, key_id, serial);
    }
    ca.ok(&["import", "certificates", "."]);
    ca.ok(&["revoke", "--user", "alice", "--label", "a"]);
    ca.ok(&["revoke", "--user", "alice", "--label", "d"]);
    ca.ok(&["sign", "f.pub", "--user", "alice", "--out", "new.cert"]);
    ca.refuses(
        &["revoke", "--user", "alice", "--label", "b"],
        "revoke --key",
    );
    ca.refuses(&["sign", "b.pub", "--user", "alice"], "revoke --key");
    ca.ok(&["revoke", "--key", "b.pub"]);
    assert_revoked(
        &ca,
        &[
            ("a", true),
            ("b", true),
            ("c", false),
            ("d", true),
            ("e", false),
            ("f", true),
        ],
    );
    assert!(!ca.openssh_finds_revoked("new.cert"));
    ca.ok(&["revoke", "--user", "alice", "--all"]);
    assert_revoked(&ca, &[("c", true), ("e", true)]);
}

#[test]
fn a_certificate_that_cannot_be_singled_out_does_not_stop_a_lock() {
    let ca = moved_in();
    for (name, user) in [("a", "alice"), ("b", "bob")] {
        let file = old_certificate(&ca, name, "same", "0");
        ca.ok(&["import", "certificates", &file, "--user", user]);
    }
    ca.sign(&ca.key("new"), "bob");
    let locked = ca.run(&["revoke", "--user", "bob", "--all"]);
    assert_eq!(locked.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&locked.stderr).contains("still works"));
    assert_revoked(&ca, &[("a", false), ("b", false), ("new", true)]);
    ca.refuses(&["sign", "new.pub", "--user", "bob"], "is locked");
}

#[test]
fn every_kind_of_krl_entry_stays_in_force_in_either_order() {
    for order in [["krl", "certificates"], ["certificates", "krl"]] {
        let ca = moved_in();
        let names = ["serial", "id", "key", "sha1", "sha256", "spared"];
        for (index, name) in names.iter().enumerate() {
            old_certificate(&ca, name, name, &format!("{}0", index + 1));
        }
        let keys = ["key", "sha1", "sha256"]
            .map(|kind| format!("{kind}: {}", ca.read(&format!("{kind}.pub"))));
        old_krl(&ca, &format!("serial: 5-15\nid: id\n{}", keys.concat()));
        for what in order.into_iter().chain(order) {
            ca.ok(&["import", what, if what == "krl" { "old.krl" } else { "." }]);
        }
        assert_revoked(&ca, &names.map(|name| (name, name != "spared")));
        for name in names {
            let expected = if name == "spared" {
                "active"
            } else {
                "revoked"
            };
            assert_eq!(
                ca.status_of(&format!("{name}-cert.pub")),
                expected,
                "{name}"
            );
        }
        for key in ["key.pub", "sha1.pub", "sha256.pub"] {
            ca.refuses(&["sign", key, "--user", "alice"], "banned");
        }
    }
}

#[test]
fn new_serials_step_over_listed_ones() {
    let ca = Ca::uninitialised();
    ca.key("old");
    ca.ok(&["init", "--import", "old", "--next-serial", "100"]);
    old_krl(&ca, "serial: 101-200\n");
    ca.ok(&["import", "krl", "old.krl", "--next-serial", "100"]);
    assert_eq!(ca.sign(&ca.key("a"), "alice"), "100");
    assert_eq!(ca.sign(&ca.key("b"), "alice"), "201");
    ca.refuses(
        &["import", "krl", "old.krl", "--next-serial", "150"],
        "may have been issued",
    );
    old_krl(&ca, "serial: 1-18446744073709551615\n");
    ca.refuses(&["import", "krl", "old.krl"], "too few serials");
    ca.write("empty", "");
    let report = ca.json(&["import", "krl", "empty"]);
    assert_eq!([&report["added"], &report["unchanged"]], [0, 0]);
    ca.refuses(&["import", "krl", "ca/ca.pub"], "ssh-keygen -k");
    assert_revoked(&ca, &[("a", false), ("b", false)]);
}

#[test]
fn a_key_imported_later_does_not_repeat_its_serials() {
    for (choice, expected) in [
        (&[][..], 3_000_000_000_000_000_000..1 << 63),
        (&["--next-serial", "50"], 50..51_u64),
    ] {
        let ca = Ca::new();
        assert_eq!(ca.sign(&ca.key("a"), "alice"), "1");
        ca.key("old");
        old_certificate(&ca, "unseen", "unseen", "2");
        let import = ["issuer", "import", "old", "old"];
        ca.refuses(
            &[&import[..], &["--next-serial", "1"]].concat(),
            "may have been issued",
        );
        ca.ok(&[&import[..], choice].concat());
        ca.ok(&["issuer", "default", "old", "--force"]);
        let serial = ca.sign(&ca.key("b"), "alice");
        assert!(expected.contains(&serial.parse().unwrap()), "{serial}");
        ca.ok(&["revoke", "--user", "alice", "--label", "b"]);
        assert_revoked(&ca, &[("b", true), ("unseen", false)]);
    }
}

#[test]
fn a_krl_that_revokes_an_issuer_needs_force() {
    let ca = moved_in();
    ca.sign(&ca.key("a"), "alice");
    old_krl(&ca, &format!("sha1: {}", ca.read("old.pub")));
    ca.refuses(&["import", "krl", "old.krl"], "--force");
    assert_revoked(&ca, &[("a", false)]);
    ca.ok(&["import", "krl", "old.krl", "--force"]);
    assert_revoked(&ca, &[("a", true)]);
}

#[test]
fn llng_records_work_without_their_certificates_and_are_filled_in() {
    let ca = moved_in();
    let serials = [
        "1797726981943437327",
        "1797726981943437328",
        "1797726981943437329",
    ];
    for (name, serial) in ["a", "b", "c"].into_iter().zip(serials) {
        let key_id = format!("alice@llng-1797726981-{serial}");
        old_certificate(&ca, name, &key_id, serial);
        let mut record = json!({ "serial": serial, "user": "alice", "key_id": key_id, "principals": "alice",
            "issued_at": 1, "expires_at": "9999999999", "status": "active" });
        if name == "a" {
            record["serial"] = json!(serial.parse::<u64>().unwrap());
            (record["status"], record["revoke_reason"]) = (json!("revoked"), json!("stolen"));
        }
        ca.write(
            name,
            json!({ "total": 3, "certificates": [record] }).to_string(),
        );
    }
    assert!(
        ca.notices(&["import", "llng", "a"])
            .contains("1 of the portal's 3")
    );
    assert_eq!(ca.json(&["import", "llng", "a", "b", "c"])["added"], 2);
    assert!(ca.json(&["show", serials[1]])["fingerprint"].is_null());
    ca.ok(&["revoke", "--user", "alice", "--serial", serials[1]]);
    assert_revoked(&ca, &[("a", true), ("b", true), ("c", false)]);

    assert_eq!(
        ca.json(&["import", "certificates", "a-cert.pub"])["updated"],
        1
    );
    let filled = ca.json(&["show", serials[0]]);
    assert!(filled["fingerprint"].is_string());
    assert_eq!(filled["revoke_reason"], "stolen");
    ca.ok(&["revoke", "--user", "alice", "--all"]);
    assert_revoked(&ca, &[("c", true)]);
}

/// A page whose records have these serials, as written, and these key IDs and statuses.
fn llng_page(ca: &Ca, name: &str, records: &[(&str, &str, &str)]) {
    let records = records.iter().map(|(serial, key_id, status)| {
        format!(
            r#"{{"serial": {serial}, "user": "alice", "key_id": "{key_id}", "principals": "alice",
                "issued_at": 1, "expires_at": 9999999999, "status": "{status}"}}"#
        )
    });
    let records = records.collect::<Vec<_>>().join(",");
    ca.write(
        name,
        format!(r#"{{"total": 3, "certificates": [{records}]}}"#),
    );
}

#[test]
fn a_rounded_llng_serial_revokes_the_true_certificate_or_fails() {
    let ca = moved_in();
    let (exact, rounded) = ("1797726981943437327", "1797726981943437300");
    let key_id = format!("alice@llng-1797726981-{exact}");
    old_certificate(&ca, "meant", &key_id, exact);
    old_certificate(&ca, "bystander", "other", rounded);

    for (serial, key_id, doubt) in [
        (rounded, "alice", "may have been rounded"),
        (
            rounded,
            "alice@llng-1-1797726999943437327",
            "names another serial",
        ),
    ] {
        llng_page(&ca, "page", &[(serial, key_id, "revoked")]);
        let output = ca.command(&["import", "llng", "page"]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(doubt),
            "{output:?}"
        );
        assert_revoked(&ca, &[("meant", false), ("bystander", false)]);
    }
    for serial in [rounded, "1.7977269819434373e+18"] {
        llng_page(&ca, "page", &[(serial, &key_id, "revoked")]);
        assert!(
            ca.notices(&["import", "llng", "page"])
                .contains("rounded 1 of the serials")
        );
        assert_revoked(&ca, &[("meant", true), ("bystander", false)]);
    }
}

#[test]
fn overlapping_llng_pages_are_advised_and_count_each_record_once() {
    let ca = moved_in();
    old_certificate(&ca, "b", "b", "2");
    let [a, b, c] = [("1", "a"), ("2", "b"), ("3", "c")].map(|(serial, id)| (serial, id, "active"));
    llng_page(&ca, "first", &[a, b]);
    llng_page(&ca, "reordered", &[b]);
    llng_page(&ca, "overlapping", &[("2", "b", "revoked"), c]);
    let short = ca.notices(&["import", "--dry-run", "llng", "first", "reordered"]);
    assert!(
        short.contains("2 of the portal's 3") && short.contains("pages that overlap"),
        "{short}"
    );

    let report = ca.json(&["import", "llng", "first", "overlapping", "reordered"]);
    let counts = ["added", "updated", "unchanged", "revoked"].map(|name| report[name].clone());
    assert_eq!(counts, [3, 0, 0, 1]);
    assert!(!report["notices"].to_string().contains("overlap"));
    assert_revoked(&ca, &[("b", true)]);
}
