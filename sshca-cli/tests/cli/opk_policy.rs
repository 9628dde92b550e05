//! `opk add` and `opk explain` on a directory of one's own.

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::{Value, json};
use sshca_formats::{PrivateKey, Signer};
use sshca_openpubkey::{Cic, PkToken};

use crate::support::Ca;

fn site() -> Ca {
    let site = Ca::uninitialised();
    let notices = site.notices(&words("add web oidc:groups:dev gitlab"));
    assert!(notices.contains("allows nobody yet"), "{notices}");
    site.write(
        "opk/providers",
        "https://gitlab.com client oidc_refreshed\n",
    );
    fs::set_permissions(site.path("opk/providers"), Permissions::from_mode(0o640)).unwrap();
    site
}

fn words(command: &str) -> Vec<&str> {
    ["opk"]
        .into_iter()
        .chain(command.split(' '))
        .chain(["--config-dir=opk"])
        .collect()
}

#[test]
fn add_says_what_it_did_and_refuses_what_cannot_match() {
    let site = site();
    assert_eq!(
        site.json(&words("add web oidc:groups:dev gitlab")),
        json!({"path": "opk/auth_id", "row": "web oidc:groups:dev https://gitlab.com", "changed": false})
    );
    let notices = site.notices(&words("add web oidc-match-end:email:example.com azure"));
    assert!(notices.contains("anyone@notexample.com"), "{notices}");
    assert!(
        notices.contains("has a row for https://login.microsoftonline.com/"),
        "{notices}"
    );
    for (command, reason) in [
        ("add web a#b gitlab", "cannot be written"),
        ("add web a\nroot gitlab", "cannot be written"),
        ("add web oidc: gitlab", "names nobody"),
        ("add web a gogle", "not an issuer"),
    ] {
        let output = site.run(&words(command));
        assert_eq!(output.status.code(), Some(2));
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(reason),
            "{output:?}"
        );
    }
    assert_eq!(site.read("opk/auth_id").lines().count(), 2);
}

#[test]
fn explain_goes_through_every_line() {
    let site = site();
    site.write(
        "opk/auth_id",
        site.read("opk/auth_id") + "half \x1b[2J\ndb a b\n",
    );
    let text = site.ok(&words("explain web --claim groups=ops --claim groups=dev"));
    for part in [
        "Allowed: the claim \"groups\" holds \"dev\" (line 1 of opk/auth_id)",
        "line 2: half \\u{1b}[2J\n    skipped: a row has 3 words",
        "does not match: it is for the account \"db\"",
    ] {
        assert!(text.contains(part), "{text}");
    }
    let output = site.run(&words(
        "explain web --issuer gitlab --email a@x.test --json",
    ));
    assert_eq!(output.status.code(), Some(1));
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["allowed"], false);
    let verdicts = [0, 1, 2].map(|n| &result["files"][0]["lines"][n]["verdict"]);
    assert_eq!(verdicts, ["no-match", "skipped", "other-account"]);
}

#[test]
fn explain_takes_the_identity_from_a_certificate_and_says_it_is_unverified() {
    let site = site();
    let key = PrivateKey::ed25519_from_seed(&[1; 32]).unwrap();
    let cic = Cic::new(key.public_key(), [2; 32]).unwrap();
    let claims = json!({"iss": "https://gitlab.com", "sub": "7", "groups": ["dev"], "nonce": cic.commitment()});
    let parts = [json!({"alg": "RS256"}), claims, json!("unsigned")];
    let id_token = parts
        .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    let token = PkToken::new(&id_token, &cic, &key).unwrap();
    site.write(
        "id-cert.pub",
        token
            .certificate(&[], None, [3; 32], &key)
            .unwrap()
            .to_string(),
    );

    let result = site.json(&words("explain web --certificate id-cert.pub"));
    assert_eq!(
        (&result["allowed"], &result["subject"]),
        (&json!(true), &json!("7"))
    );
    assert!(result["warnings"].to_string().contains("not checked"));
    site.key("plain");
    site.refuses(&words("explain web --certificate plain.pub"), "plain key");
}
