//! Keys as people bring them, through the built program.

use std::fs::File;

use crate::support::{Ca, succeeded};

const COMMENT: &str = "José’s work laptop";

#[test]
fn every_form_of_a_key_gives_the_same_certificate() {
    let ca = Ca::new();
    ca.ssh_keygen(&["-q", "-t", "ecdsa", "-N", "", "-C", COMMENT, "-f", "key"]);
    ca.write("passphrase", "correct horse");
    let line = ca.read("key.pub");
    let (bare, _) = line.split_once(" José").unwrap();
    let utf16 = format!("\u{FEFF}{}\r\n", line.trim_end());
    let lock = [
        "-P",
        "--new-passphrase",
        "passphrase",
        "--ppk-param",
        "passes=1",
    ];
    puttygen(&ca, &[&["key", "-o", "key.ppk"][..], &lock].concat());
    let forms: [(&str, Vec<u8>); 8] = [
        ("no-newline", line.trim_end().into()),
        (
            "notepad",
            format!("\u{FEFF}# mine\r\n\r\n{}\r\n", line.trim_end()).into(),
        ),
        (
            "powershell",
            utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        (
            "windows-1252",
            [bare.as_bytes(), b" Jos\xE9\x92s work laptop\r\n"].concat(),
        ),
        (
            "mailed",
            format!("{}\n{}", &line[..90], &line[90..])
                .replace(' ', "\n")
                .into(),
        ),
        ("rfc4716", puttygen(&ca, &["key", "-O", "public"]).into()),
        ("ppk", ca.read("key.ppk").into()),
        // PEM has no comment, so the key keeps the label that it had.
        (
            "pem",
            ca.ssh_keygen(&["-e", "-m", "PKCS8", "-f", "key.pub"])
                .into(),
        ),
    ];

    ca.sign("key.pub", "alice");
    let clean = terms(&ca, "key-cert.pub");
    let fingerprint = ca.ssh_keygen(&["-lf", "key.pub"]);
    assert!(
        clean.contains(fingerprint.split(' ').nth(1).unwrap()),
        "{clean}"
    );

    for (name, contents) in forms {
        let file = format!("{name}.pub");
        ca.write(&file, contents);
        let signed = ca.json(&["sign", &file, "--user", "alice"]);
        assert_eq!(signed["label"], COMMENT, "{name}");
        assert_eq!(terms(&ca, &format!("{name}-cert.pub")), clean, "{name}");

        let mut piped = ca.command(&["sign", "-", "--user", "alice"]);
        piped.stdin(File::open(ca.path(&file)).unwrap());
        ca.write("piped-cert.pub", succeeded(piped.output().unwrap()));
        assert_eq!(
            terms(&ca, "piped-cert.pub"),
            clean,
            "{name} on standard input"
        );
    }
}

#[test]
fn weak_keys_are_refused() {
    let ca = Ca::new();
    for (name, kind, reason) in [
        ("dsa", &["-t", "dsa"][..], "DSA keys are too weak"),
        ("short", &["-t", "rsa", "-b", "1024"], "has 1024 bits"),
        ("nearly", &["-t", "rsa", "-b", "2047"], "has 2047 bits"),
    ] {
        let key = ca.key_of_type(name, kind);
        ca.refuses(&["sign", &key, "--user", "alice"], reason);
        ca.write("pem", ca.ssh_keygen(&["-e", "-m", "PKCS8", "-f", &key]));
        ca.refuses(&["sign", "pem", "--user", "alice", "--label", name], reason);
        assert!(!ca.path(&format!("{name}-cert.pub")).exists());
    }
    let strong = ca.key_of_type("strong", &["-t", "rsa", "-b", "2048"]);
    assert_eq!(ca.status_of(&ca.sign(&strong, "alice")), "active");
}

#[test]
fn the_wrong_file_is_named_with_its_cause() {
    let ca = Ca::new();
    let key = ca.key("key");
    ca.sign(&key, "alice");
    let line = ca.read(&key);
    ca.write("options", format!("from=\"192.0.2.1\",no-pty {line}"));
    ca.write("both", line.clone() + &ca.read(&ca.key("other")));
    ca.write("cut", &line[..60]);
    ca.write("empty", "");
    for (file, cause) in [
        ("key", "this is a private key"),
        ("key-cert.pub", "this is a certificate"),
        ("options", "this is an authorized_keys line with options"),
        ("both", "the file holds several keys"),
        ("cut", "the key is cut off"),
        ("empty", "the file is empty"),
    ] {
        ca.refuses(
            &["sign", file, "--user", "alice"],
            &format!("{file}: {cause}"),
        );
    }
    let listed = ca.json(&["list", "--all"]);
    assert_eq!(listed["certificates"].as_array().unwrap().len(), 1);
}

#[test]
fn a_private_key_reaches_neither_the_output_nor_the_audit_trail() {
    let ca = Ca::new();
    ca.key("key");
    let mut shown = String::new();
    for args in [
        &["sign", "key"][..],
        &["sign", "-", "--json"],
        &["show", "key"],
        &["krl", "check", "key"],
    ] {
        let mut command = ca.command(args);
        let output = command
            .stdin(File::open(ca.path("key")).unwrap())
            .output()
            .unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(1), "{args:?}");
        assert!(text.contains("this is a private key"), "{args:?}: {text}");
        shown += &text;
    }
    let audit = ca.ok(&["audit", "--json"]);
    assert!(audit.contains("this is a private key"), "{audit}");
    shown += &audit;
    for line in ca.read("key").lines() {
        for stretch in line.as_bytes().windows(12) {
            assert!(!shown.contains(str::from_utf8(stretch).unwrap()), "{shown}");
        }
    }
}

fn puttygen(ca: &Ca, args: &[&str]) -> String {
    succeeded(ca.tool("puttygen", args).output().unwrap())
}

/// What `ssh-keygen -L` shows, less the lines that differ from one signing to the next.
fn terms(ca: &Ca, certificate: &str) -> String {
    let listing = ca.ssh_keygen(&["-Lf", certificate]);
    let varies = |line: &str| {
        ["Serial:", "Valid:", "Key ID:"]
            .iter()
            .any(|field| line.contains(field))
    };
    let kept: Vec<&str> = listing
        .lines()
        .skip(1)
        .filter(|line| !varies(line))
        .collect();
    kept.join("\n")
}
