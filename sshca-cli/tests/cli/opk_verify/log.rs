use std::{os::unix::net::UnixDatagram, process::Command};

use super::{mint::Key, rig::Rig};

/// Verifies with a private /dev/log, after `prepare` has run among the same private mounts.
fn logged(rig: &Rig, token: &str, prepare: &str) -> String {
    let _ = std::fs::remove_file(rig.path("log"));
    let socket = UnixDatagram::bind(rig.path("log")).unwrap();
    socket.set_nonblocking(true).unwrap();
    let mut terms = rig.client.terms(token);
    terms
        .extensions
        .insert("openpubkey-act".into(), "access-secret".into());
    let line = rig.client.certify(&terms).to_string();
    let (key_type, certificate) = line.split_once(' ').unwrap();
    let script = format!(
        "mount -t tmpfs none /dev; ln -s \"$PWD/log\" /dev/log; {prepare}
        exec \"$0\" opk verify --config-dir opk --cache-dir cache --host-config none nobody \"$@\""
    );
    let output = Command::new("unshare")
        .args([
            "-rm",
            "sh",
            "-ec",
            &script,
            env!("CARGO_BIN_EXE_sshca-cli"),
            certificate,
            key_type,
        ])
        .current_dir(rig.path(""))
        .output()
        .unwrap();
    let mut buffer = [0; 8192];
    let received = socket.recv(&mut buffer);
    let length = received.unwrap_or_else(|_| panic!("nothing was logged: {output:?}"));
    let entry = String::from_utf8(buffer[..length].to_vec()).unwrap();
    assert!(socket.recv(&mut buffer).is_err(), "a second line");
    for secret in token.split(':').chain([certificate, "access-secret"]) {
        assert!(!entry.contains(&secret[..secret.len().min(20)]), "{entry}");
    }
    entry
}

#[test]
fn one_line_is_logged_with_no_token_and_no_unverified_name() {
    let rig = Rig::new();
    let entry = logged(&rig, &rig.draft().compact(), "");
    assert!(
        entry.contains("allowed account=\"nobody\" key=SHA256:"),
        "{entry}"
    );
    assert!(
        entry.contains("email=\"alice@example.com\" provider-keys=fetched "),
        "{entry}"
    );
    let entry = logged(&rig, &rig.draft().with("email", "x\" y\nz").compact(), "");
    assert!(
        entry.contains("refused") && entry.contains(r#"email="x\" y\nz""#),
        "{entry}"
    );
    let (stranger, mut forged) = (Key::new("EdDSA"), rig.draft());
    forged.provider = &stranger;
    let entry = logged(&rig, &forged.compact(), "");
    assert!(
        entry.contains("signature is wrong") && !entry.contains("alice"),
        "{entry}"
    );
}

#[test]
fn a_read_only_cache_is_passed_over_and_named_in_the_log() {
    let rig = Rig::new();
    let token = rig.draft().compact();
    rig.accepts(&token);
    assert!(logged(&rig, &token, "").contains("provider-keys=cached "));
    let entry = logged(&rig, &token, "mount --bind -o ro cache cache");
    assert!(
        entry.contains("allowed") && entry.contains("=fetched-uncached"),
        "{entry}"
    );
}
