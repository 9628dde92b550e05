use super::{assert_handed_over, key_files, opened_by};
use crate::support::Ca;

fn with<'a>(file: &'a str, args: &[&'a str]) -> Vec<&'a str> {
    [args, &["--passphrase-file", file]].concat()
}

fn protected() -> Ca {
    let ca = Ca::uninitialised();
    ca.write("right", "open sesame\n");
    ca.write("other", "another one\r\n");
    ca.ok(&with("right", &["init"]));
    ca.key("laptop");
    ca
}

#[test]
fn only_the_right_passphrase_signs() {
    let ca = protected();
    assert_eq!(opened_by(&ca, "open sesame"), 3);
    let sign = ["sign", "laptop.pub", "--user", "alice"];
    ca.refuses(&sign, "give --passphrase-file");
    ca.refuses(&with("other", &sign), "passphrase is wrong");
    ca.refuses(&with("absent", &sign), "cannot read the CA's passphrase");
    assert!(!ca.path("laptop-cert.pub").exists());
    ca.ok(&with("right", &sign));
    assert!(ca.ok(&["list", "--user", "alice"]).contains("laptop"));
}

#[test]
fn later_keys_are_protected_and_the_passphrase_changes() {
    let ca = protected();
    let create = ["issuer", "create", "next"];
    ca.refuses(&create, "give --passphrase-file");
    ca.refuses(&with("other", &create), "passphrase is wrong");
    ca.ok(&with("right", &create));
    assert_eq!(opened_by(&ca, "open sesame"), 4);

    let set = ["passphrase", "set", "--new-passphrase-file", "other"];
    ca.refuses(&set, "give --passphrase-file");
    let root = key_files(&ca, "root").remove(0);
    let before = ca.read(&root);
    ca.ok(&with("right", &set));
    // As if that had been killed before it reached the root key.
    ca.write(&root, before);
    ca.ok(&with("right", &set));
    assert_eq!(opened_by(&ca, "another one"), 4);

    ca.refuses(
        &with("right", &["passphrase", "remove"]),
        "passphrase is wrong",
    );
    ca.ok(&with("other", &["passphrase", "remove"]));
    assert_eq!(opened_by(&ca, ""), 4);
}

#[test]
fn the_root_key_rotates_to_a_protected_key() {
    let ca = protected();
    let pin = &ca.json(&["status"])["pin"];
    ca.ssh_keygen(&[
        "-q",
        "-t",
        "ed25519",
        "-a",
        "1",
        "-N",
        "another one",
        "-f",
        "root",
    ]);
    let rotate = [
        "rotate",
        "root-key",
        "--import",
        "root",
        "--import-passphrase-file",
        "other",
    ];
    ca.refuses(&with("other", &rotate), "passphrase is wrong");
    ca.ok(&with("right", &rotate));
    assert_eq!(opened_by(&ca, "open sesame"), key_files(&ca, "").len());
    ca.ok(&with("right", &["publish", "out"]));
    assert_handed_over(&ca, pin, "root.pub");
}

#[test]
fn a_revocation_does_not_wait_for_the_root_key() {
    let ca = protected();
    ca.ok(&with("right", &["sign", "laptop.pub", "--user", "alice"]));
    let bundle = ca.read_bundle();
    assert!(!ca.openssh_finds_revoked("laptop-cert.pub"));
    ca.refuses(
        &["revoke", "--user", "alice", "--label", "laptop"],
        "the bundle is still to be signed",
    );
    assert!(ca.openssh_finds_revoked("laptop-cert.pub"));
    assert!(ca.notices(&["status"]).contains("still to be signed"));
    ca.refuses(&["publish", "out"], "give --passphrase-file");
    assert_eq!(ca.read_bundle(), bundle);

    assert!(
        !ca.notices(&with("right", &["status"]))
            .contains("still to be signed")
    );
    assert_ne!(ca.read_bundle(), bundle);
    assert!(ca.openssh_finds_revoked("laptop-cert.pub"));
}

#[test]
fn a_revocation_survives_a_missing_root_key() {
    let ca = Ca::new();
    let serial = ca.sign(&ca.key("laptop"), "alice");
    let root = ca.path(&key_files(&ca, "root")[0]);
    std::fs::rename(&root, ca.path("safe")).unwrap();
    ca.refuses(
        &["revoke", "--user", "alice", "--serial", &serial],
        "still to be signed",
    );
    assert!(ca.openssh_finds_revoked("laptop-cert.pub"));
    let notices = ca.notices(&["sign", &ca.key("new"), "--user", "bob"]);
    assert!(notices.contains("still to be signed"), "{notices}");
    std::fs::rename(ca.path("safe"), &root).unwrap();
    ca.ok(&["publish", "out"]);
    let check = ca.run(&[
        "krl",
        "check",
        "laptop-cert.pub",
        "--krl",
        "out/ssh/revoked",
    ]);
    assert!(
        String::from_utf8_lossy(&check.stdout)
            .to_lowercase()
            .contains("revoked")
    );
    assert_eq!(check.status.code(), Some(1));
}

#[test]
fn an_imported_key_keeps_a_passphrase_unless_told_otherwise() {
    let import = ["--import", "old", "--import-passphrase-file", "secret"];
    let prepared = |ca: Ca| {
        ca.ssh_keygen(&["-q", "-t", "ed25519", "-N", "old secret", "-f", "old"]);
        ca.write("secret", "old secret");
        ca
    };
    let ca = prepared(Ca::uninitialised());
    ca.refuses(&["init", "--import", "old"], "--import-passphrase-file");
    ca.ok(&[&["init"][..], &import].concat());
    assert_eq!(opened_by(&ca, "old secret"), 3);

    let ca = prepared(Ca::new());
    let create = [&["issuer", "create", "old"][..], &import].concat();
    ca.refuses(&create, "--unprotected");
    assert_eq!(key_files(&ca, "").len(), 3);
    ca.ok(&[&create[..], &["--unprotected"]].concat());
    assert_eq!(opened_by(&ca, ""), 4);
}

impl Ca {
    fn read_bundle(&self) -> Vec<u8> {
        std::fs::read(self.path("ca/bundle")).unwrap()
    }
}
