//! The public keys and certificates of OpenSSH's own unit tests.

#![allow(clippy::expect_used, reason = "helpers fail their test by panicking")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use sshca_formats::{KeyError, keyfile};
use sshca_tests::Programs;
use tempfile::TempDir;

use crate::data;

/// The keys that come with a certificate.
const CERTIFIED: [&str; 5] = ["ecdsa_1", "ecdsa_sk1", "ed25519_1", "ed25519_sk1", "rsa_1"];
const UNCERTIFIED: [&str; 5] = ["ecdsa_2", "ecdsa_sk2", "ed25519_2", "ed25519_sk2", "rsa_2"];

#[test]
fn keys_have_the_published_fingerprints() {
    let Some(files) = Files::find() else { return };
    for name in CERTIFIED.into_iter().chain(UNCERTIFIED) {
        let file = keyfile::read_public_key(&files.public(name)).expect(name);
        assert_eq!(file.key.fingerprint().to_string(), files.fingerprint(name));
        assert!(file.comment.contains(" test key #"), "{}", file.comment);
    }
}

#[test]
fn certificates_verify_and_read_as_ssh_keygen_reads_them() {
    let Some(files) = Files::find() else { return };
    for name in CERTIFIED.into_iter().chain(["rsa_1_sha512"]) {
        let certificate_name = format!("{name}-cert");
        let certificate = keyfile::read_certificate(&files.public(&certificate_name)).expect(name);
        assert_eq!(certificate.verify_signature(), Ok(()), "{name}");
        let key = keyfile::read_public_key(&files.public(name))
            .expect(name)
            .key;
        assert_eq!(certificate.key(), &key);

        let listing = listing(&files.path(&certificate_name));
        for part in [
            format!("-CERT {}\n", key.fingerprint()),
            format!(" {} (using ", certificate.issuer().fingerprint()),
            format!("Key ID: \"{}\"\n", certificate.key_id()),
            format!("Serial: {}\n", certificate.serial()),
        ] {
            assert!(listing.contains(&part), "{part} is not in {listing}");
        }
    }
}

#[test]
fn a_certificate_signed_with_sha1_is_read_but_does_not_verify() {
    let Some(files) = Files::find() else { return };
    let certificate = keyfile::read_certificate(&files.public("rsa_1_sha1-cert")).unwrap();
    assert_eq!(certificate.verify_signature(), Err(KeyError::BadSignature));
}

#[test]
fn ssh_keygen_accepts_our_certificate_for_every_strong_key() {
    let Some(files) = Files::find() else { return };
    let ca = Ca::init();
    for name in CERTIFIED.into_iter().chain(UNCERTIFIED) {
        let signed = ca.sign(&files, name);
        let messages = String::from_utf8_lossy(&signed.stderr);
        if name == "rsa_1" {
            assert_eq!(signed.status.code(), Some(1));
            assert!(messages.contains("1024 bits"), "{messages}");
            continue;
        }
        assert!(signed.status.success(), "{name}: {messages}");
        let listing = listing(&ca.certificate(name));
        let subject = format!("-CERT {}\n", files.fingerprint(name));
        assert!(listing.contains(&subject), "{subject} is not in {listing}");
    }
}

#[test]
fn a_newer_key_type_is_refused_by_name() {
    let Some(files) = Files::find() else { return };
    let ca = Ca::init();
    for name in [
        "mldsa44_ed25519_1",
        "mldsa44_ed25519_2",
        "mldsa44_ed25519_1-cert",
    ] {
        let line = String::from_utf8(files.public(name)).unwrap();
        let key_type = line.split(' ').next().unwrap();
        let refused = ca.sign(&files, name);
        let messages = String::from_utf8_lossy(&refused.stderr);
        assert_eq!(refused.status.code(), Some(1));
        assert!(
            messages.contains(&format!("{key_type} is not supported")),
            "{messages}"
        );
        assert!(!ca.certificate(name).exists());
    }
}

struct Files(PathBuf);

impl Files {
    fn find() -> Option<Self> {
        data::directory("openssh-keys").map(Self)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.join(format!("{name}.pub"))
    }

    fn public(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).expect(name)
    }

    fn fingerprint(&self, name: &str) -> String {
        let text = fs::read_to_string(self.0.join(format!("{name}.fp"))).expect(name);
        text.trim().into()
    }
}

struct Ca(TempDir);

impl Ca {
    fn init() -> Self {
        let ca = Self(TempDir::new().expect("a temporary folder"));
        let output = ca.cli().arg("init").output().expect("sshca-cli runs");
        assert!(output.status.success(), "{output:?}");
        ca
    }

    fn cli(&self) -> Command {
        let mut command = Command::new(&Programs::get().cli);
        command.arg("--dir").arg(self.0.path().join("ca"));
        command
    }

    fn certificate(&self, name: &str) -> PathBuf {
        self.0.path().join(format!("{name}-cert.pub"))
    }

    fn sign(&self, files: &Files, name: &str) -> Output {
        self.cli()
            .args(["sign", "--user", "alice", "--label", name, "--out"])
            .args([self.certificate(name), files.path(name)])
            .output()
            .expect("sshca-cli runs")
    }
}

/// What `ssh-keygen -L` shows, which it does only if the signature is good.
fn listing(certificate: &Path) -> String {
    let output = Command::new("ssh-keygen")
        .arg("-Lf")
        .arg(certificate)
        .output()
        .expect("ssh-keygen runs");
    assert!(output.status.success(), "{output:?}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}
