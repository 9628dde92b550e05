//! What `opk login` and `opk logout` may replace or remove. `make conformance` has the sign-in.

use std::{fs, net::TcpListener, os::unix::fs::symlink, thread};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::json;
use sshca_formats::{PrivateKey, Signer};
use sshca_openpubkey::{Cic, PkToken};

use crate::support::{Ca, succeeded};

const REFUSED: &str = "not from an OpenPubkey login";
/// The provider is asked only once a place for the key is found.
const PASSED: &str = "cannot use the provider's";

/// Tries a login at a provider that hangs up.
#[track_caller]
fn login_ends(home: &Ca, flags: &[&str], reason: &str) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let provider = format!("http://{},client", listener.local_addr().unwrap());
    thread::spawn(move || listener.incoming().for_each(drop));
    let mut command = home.command(&[&["opk", "login", "--provider", &provider], flags].concat());
    command.env_remove("XDG_CONFIG_HOME").env("no_proxy", "*");
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{said}");
    assert!(said.contains(reason), "{flags:?}: {said}");
}

/// Writes a key and its certificate as a login does, and gives the fingerprint.
fn logged_in(home: &Ca, name: &str, seed: u8) -> String {
    let key = PrivateKey::p256_from_seed(&[seed; 32]).unwrap();
    let cic = Cic::new(key.public_key(), [seed; 32]).unwrap();
    let parts = [
        json!({"alg": "RS256"}),
        json!({"nonce": cic.commitment()}),
        json!(0),
    ];
    let id_token = parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
    let token = PkToken::new(&id_token.join("."), &cic, &key).unwrap();
    let certificate = token.certificate(&[], None, [seed; 32], &key).unwrap();
    home.write(name, key.to_openssh().unwrap());
    home.write(
        &format!("{name}-cert.pub"),
        format!("{certificate} openpubkey\n"),
    );
    key.public_key().fingerprint().to_string()
}

#[test]
fn only_a_key_with_its_own_openpubkey_certificate_is_replaced() {
    let home = Ca::uninitialised();
    logged_in(&home, "ours", 1);
    login_ends(&home, &["-i", "ours"], PASSED);
    login_ends(&home, &["-i", "absent"], PASSED);

    home.key("plain");
    fs::remove_file(home.path("plain.pub")).unwrap();
    // The comment says so, and the certificate is self-signed, but it has no token.
    home.key("openpubkey");
    home.ssh_keygen(&["-q", "-s", "openpubkey", "-I", "id", "openpubkey.pub"]);
    // ssh-keygen has overwritten a login's key, and left the certificate.
    logged_in(&home, "stale", 2);
    home.write("stale", home.read("plain"));
    // The token is another key's.
    let ours = home.read("ours-cert.pub").trim().parse().unwrap();
    let token = PkToken::from_certificate(&ours).unwrap().to_compact();
    let extension = format!("extension:openpubkey-pkt={token}");
    home.key("borrowed");
    home.ssh_keygen(&[
        "-q",
        "-s",
        "borrowed",
        "-I",
        "id",
        "-O",
        &extension,
        "borrowed.pub",
    ]);
    // The private half is in an agent or on a device.
    home.write("half.pub", home.read("borrowed.pub"));
    symlink("nowhere", home.path("link")).unwrap();

    for name in ["plain", "openpubkey", "stale", "borrowed", "half", "link"] {
        let before = fs::read(home.path(name)).ok();
        login_ends(&home, &["-i", name], REFUSED);
        assert_eq!(fs::read(home.path(name)).ok(), before);
    }
}

#[test]
fn the_default_places_are_tried_in_turn() {
    let home = Ca::uninitialised();
    fs::create_dir(home.path(".ssh")).unwrap();
    home.key(".ssh/id_ecdsa");
    login_ends(&home, &[], PASSED);
    home.key(".ssh/id_ecdsa_sk");
    login_ends(&home, &[], REFUSED);
    login_ends(&home, &["-t", "ed25519"], PASSED);
}

#[test]
fn logout_removes_only_what_login_made() {
    let home = Ca::uninitialised();
    let path = |name| home.path(name).display().to_string();
    let keys = json!({
        path("made"): logged_in(&home, "made", 1),
        path("overwritten"): logged_in(&home, "overwritten", 2),
        path("replaced"): logged_in(&home, "replaced", 3),
    });
    home.key("mine");
    home.write("overwritten", home.read("mine"));
    logged_in(&home, "replaced", 4);
    fs::create_dir_all(home.path(".config/sshca/opk")).unwrap();
    let memory = json!({"format": 1, "keys": keys});
    home.write(".config/sshca/opk/login.json", memory.to_string());
    let logout = |flags: &[&str]| {
        let mut command = home.command(&[&["opk", "logout"], flags].concat());
        command.env_remove("XDG_CONFIG_HOME").output().unwrap()
    };

    let refusal = logout(&["-i", "mine"]);
    assert_eq!(refusal.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("did not make it"));
    assert_eq!(
        succeeded(logout(&[])),
        format!("Removed {}\n", path("made"))
    );
    let left = ["made", "made-cert.pub", "mine", "overwritten", "replaced"];
    assert_eq!(
        left.map(|name| home.path(name).exists()),
        [false, false, true, true, true]
    );
}
