//! Keys under a passphrase, in ssh-agent and in a PKCS#11 token.

mod agent;
mod passphrase;
mod pkcs11;
mod prompt;

use sshca_formats::SignedBundle;

use crate::support::Ca;

/// ssh-keygen checks a certificate's signature as it reads it.
#[track_caller]
fn assert_signed_by(ca: &Ca, certificate: &str, issuer: &str) {
    let listed = ca.ssh_keygen(&["-l", "-f", issuer]);
    let fingerprint = listed.split(' ').nth(1).unwrap();
    let shown = ca.ssh_keygen(&["-L", "-f", certificate]);
    let line = shown
        .lines()
        .find(|line| line.contains("Signing CA"))
        .unwrap();
    assert!(line.contains(fingerprint), "{shown}");
    assert!(
        !line.contains("RSA") || line.contains("rsa-sha2-512"),
        "{line}"
    );
}

/// The published bundle is signed by the key in `root`, and a host with `old_pin` accepts it.
#[track_caller]
fn assert_handed_over(ca: &Ca, old_pin: &serde_json::Value, root: &str) {
    let file = std::fs::read(ca.path("out/ssh/bundle")).unwrap();
    let bundle = SignedBundle::parse(&file).unwrap();
    let signer = bundle.claimed_signer().to_string();
    assert!(ca.ssh_keygen(&["-l", "-f", root]).contains(&signer));
    assert_ne!(*old_pin, signer);
    bundle
        .verify(&old_pin.as_str().unwrap().parse().unwrap())
        .unwrap();
}

/// The files in `keys/` whose names start with `purpose`.
fn key_files(ca: &Ca, purpose: &str) -> Vec<String> {
    let names = std::fs::read_dir(ca.path("ca/keys")).unwrap();
    names
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .filter(|name| name.starts_with(purpose))
        .map(|name| format!("ca/keys/{name}"))
        .collect()
}

/// How many key files ssh-keygen can open with `passphrase` and only with it.
fn opened_by(ca: &Ca, passphrase: &str) -> usize {
    let opens = |file: &str, passphrase| {
        let mut command = ca.tool("ssh-keygen", &["-y", "-P", passphrase, "-f", file]);
        command.output().unwrap().status.success()
    };
    let files = key_files(ca, "");
    files
        .iter()
        .filter(|file| opens(file, passphrase) && (passphrase.is_empty() || !opens(file, "")))
        .count()
}
