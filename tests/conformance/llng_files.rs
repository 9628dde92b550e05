//! The fetcher against a real portal's CA key, KRLs and certificates, judged by ssh-keygen.

use std::fs;

use sshca_formats::PublicKey;
use sshca_tests::{Host, HttpAnswer, Portal};

const CERTIFICATES: [&str; 5] = [
    "active",
    "admin-revoked",
    "self-revoked-first",
    "self-revoked-second",
    "superseded",
];

#[test]
fn the_installed_list_is_the_union_of_the_recorded_ones() {
    let Some(directory) = crate::data::directory("llng") else {
        return;
    };
    let read = |name: &str| fs::read(directory.join(name)).unwrap();
    let host = Host::boot();
    let portal = Portal::start(&host);
    for name in CERTIFICATES {
        host.write(&format!("/root/{name}"), read(&format!("{name}-cert.pub")));
    }
    host.write("/root/rebuilt", read("after-rebuild.krl"));
    let revoked_by = |krl: &str| {
        let is_revoked = |name: &&str| {
            let verdict = host.run(&format!("ssh-keygen -Q -f {krl} {name}"));
            let word = verdict.stdout.split_whitespace().last();
            assert!(matches!(word, Some("ok" | "REVOKED")), "{}", verdict.stderr);
            word == Some("REVOKED")
        };
        CERTIFICATES
            .into_iter()
            .filter(is_revoked)
            .collect::<Vec<_>>()
    };
    let ca = String::from_utf8(read("ca.pub")).unwrap();
    let pin = PublicKey::from_line(ca.trim()).unwrap().fingerprint();
    let enroll = format!("enroll {} --pin {pin} --llng --no-device-grant", portal.url);
    let (all, rebuilt) = (&CERTIFICATES[1..], revoked_by("rebuilt"));
    assert_eq!(rebuilt.len(), 1);

    for (served, command, expected, shrinks) in [
        ("none.krl", enroll.as_str(), &[][..], false),
        ("one.krl", "fetch", &["self-revoked-first"], false),
        ("several.krl", "fetch", all, false),
        ("after-rebuild.krl", "fetch", all, true),
        ("none.krl", "fetch", all, true),
        (
            "after-rebuild.krl",
            "fetch --reset-revocations",
            &rebuilt,
            false,
        ),
    ] {
        portal.answer_once("/ssh/ca", HttpAnswer::new(200, "text/plain", &*ca));
        let list = HttpAnswer::new(200, "application/octet-stream", read(served));
        portal.answer_once("/ssh/revoked", list);
        let outcome = host.run(&format!("krl-fetcher {command}"));
        assert_eq!(
            outcome.succeeds().stderr.contains("shrunk"),
            shrinks,
            "{served}"
        );
        assert_eq!(
            revoked_by("/etc/ssh/sshca/revoked_keys"),
            expected,
            "{served}"
        );
    }
    host.run("ssh-keygen -l -f /etc/ssh/sshca/ca.pub | cut -d ' ' -f 2")
        .prints(&pin.to_string());
}
