//! `init --import` with the files of other tools.

use crate::support::{Ca, succeeded};

const IMPORT: [&str; 3] = ["init", "--import", "file"];

/// No CA yet, an ECDSA key called `key`, and whatever the script makes of it.
fn prepared(script: &str) -> Ca {
    let ca = Ca::uninitialised();
    ca.key_of_type("key", &["-t", "ecdsa", "-m", "PEM"]);
    let script = format!("umask 077; echo sesame >pass; echo other >wrong; {script}");
    succeeded(ca.tool("sh", &["-ec", &script]).output().unwrap());
    ca
}

#[test]
fn an_encrypted_key_of_another_tool_becomes_the_issuer() {
    for script in [
        "openssl pkcs8 -topk8 -in key -passout file:pass -out file",
        "puttygen key -o file -P --new-passphrase pass --ppk-param passes=1",
    ] {
        let ca = prepared(script);
        let with = |file| {
            [
                &IMPORT[..],
                &[
                    "--import-passphrase-file",
                    file,
                    "--passphrase-file",
                    "pass",
                ],
            ]
            .concat()
        };
        ca.refuses(&with("wrong"), "passphrase is wrong");
        ca.ok(&with("pass"));
        let public = ca.ssh_keygen(&["-yf", "key"]);
        assert_eq!(
            ca.ok(&["known-hosts"]).trim(),
            format!("@cert-authority * {} sshca", public.trim())
        );
    }
}

#[test]
fn a_public_key_is_named_as_the_mistake() {
    prepared("cp key.pub file").refuses(&IMPORT, "it is a public key");
    prepared("cp key file").ok(&IMPORT);
}
