use std::{fs, os::unix::fs::PermissionsExt};

use serde_json::{Value, json};
use sshca_formats::time::{DAY, parse_time};

use crate::support::Ca;

fn seconds_valid(signed: &Value) -> u64 {
    let time = |name: &str| parse_time(signed[name].as_str().unwrap()).unwrap();
    time("valid_until") - time("issued_at")
}

#[test]
fn ssh_keygen_accepts_every_pairing_of_ca_and_subject_key() {
    for (ca_type, signature) in [
        ("ed25519", "ssh-ed25519"),
        ("ecdsa", "ecdsa-sha2-nistp256"),
        ("rsa", "rsa-sha2-512"),
    ] {
        let ca = Ca::uninitialised();
        ca.ok(&["init", "--key-type", ca_type]);
        let issuer = ca.ssh_keygen(&["-l", "-f", "ca/ca.pub"]);
        for (subject, bits) in [
            ("ed25519", "256"),
            ("ecdsa", "256"),
            ("ecdsa", "384"),
            ("ecdsa", "521"),
            ("rsa", "2048"),
        ] {
            let name = format!("{subject}{bits}");
            let signed = ca.json(&[
                "sign",
                &ca.key_of_type(&name, &["-t", subject, "-b", bits]),
                "--user",
                "alice",
            ]);
            let shown = ca.ssh_keygen(&["-L", "-f", &format!("{name}-cert.pub")]);
            assert!(
                shown.contains(&format!(
                    "{} (using {signature})",
                    issuer.split(' ').nth(1).unwrap()
                )),
                "{shown}"
            );
            assert!(
                shown.contains(signed["fingerprint"].as_str().unwrap()),
                "{shown}"
            );
        }
    }
}

#[test]
fn defaults_are_thirty_days_the_users_name_the_comment_and_five_extensions() {
    let ca = Ca::new();
    let signed = ca.json(&["sign", &ca.key("laptop"), "--user", "alice"]);
    assert_eq!(
        (&signed["serial"], &signed["label"], &signed["principals"]),
        (&json!("1"), &json!("laptop"), &json!(["alice"]))
    );
    assert_eq!(seconds_valid(&signed), 30 * DAY);
    assert!(signed["valid_from"].as_str() < signed["issued_at"].as_str());
    assert_eq!(
        ca.read("laptop-cert.pub"),
        format!("{} laptop\n", signed["certificate"].as_str().unwrap())
    );
    let shown = ca.ssh_keygen(&["-L", "-f", "laptop-cert.pub"]);
    assert_eq!(shown.matches("permit-").count(), 5);
    assert!(
        shown.contains("user certificate") && shown.contains("Critical Options: (none)"),
        "{shown}"
    );
}

#[test]
fn validity_is_clamped_with_a_notice() {
    let ca = Ca::new();
    let key = ca.key("k");
    assert_eq!(ca.notices(&["sign", &key, "--validity", "365d"]), "");
    assert!(
        ca.notices(&["sign", &key, "--validity", "366d"])
            .contains("clamped to the maximum, 365d")
    );
    assert_eq!(
        seconds_valid(&ca.json(&["sign", &key, "--validity", "500000years"])),
        365 * DAY
    );
    assert_eq!(
        ca.run(&["sign", &key, "--validity", "30"]).status.code(),
        Some(2)
    );
}

#[test]
fn principals_are_kept_as_given_or_refused() {
    let ca = Ca::new();
    let key = ca.key("k");
    let signed = ca.json(&[
        "sign",
        &key,
        "--principal",
        "Zed",
        "--principal",
        "a@b.example",
        "--principal",
        "Zed",
    ]);
    assert_eq!(signed["principals"], json!(["Zed", "a@b.example", "Zed"]));
    for (principal, reason) in [
        ("a,root", "comma"),
        ("a\"", "quote"),
        ("'", "quote"),
        (" a", "white space"),
        ("a\u{a0}b", "white space"),
        ("a\x1b", "control"),
        ("", "empty"),
    ] {
        ca.refuses(&["sign", &key, "--principal", principal], reason);
    }
    ca.refuses(&["sign", &key, "--user", "alice,root"], "comma");
    let with_principals =
        |count: usize| [vec!["sign", &key], ["--principal", "p"].repeat(count)].concat();
    ca.ok(&with_principals(256));
    ca.ssh_keygen(&["-L", "-f", "k-cert.pub"]);
    ca.refuses(&with_principals(257), "the limit is 256");
}

#[test]
fn a_label_is_required_and_unique_among_a_users_active_certificates() {
    let ca = Ca::new();
    let (first, second) = (ca.key("first"), ca.key("second"));
    ca.write("bare.pub", ca.read(&second).replace(" second", ""));
    ca.refuses(
        &["sign", "bare.pub", "--user", "alice"],
        "a label is required",
    );
    ca.refuses(
        &["sign", &first, "--label", &"x".repeat(129)],
        "longer than 128 bytes",
    );
    ca.refuses(
        &["sign", &first, "--label", "two\nlines"],
        "control character",
    );

    ca.ok(&["sign", &first, "--user", "alice", "--label", "work"]);
    ca.refuses(
        &["sign", &second, "--user", "alice", "--label", "work"],
        "in use for another key (serial 1)",
    );
    ca.ok(&["sign", &second, "--user", "bob", "--label", "work"]);
    ca.ok(&["revoke", "--user", "alice", "--label", "work"]);
    ca.ok(&["sign", &second, "--user", "alice", "--label", "work"]);
    assert_eq!(
        ca.json(&["sign", "bare.pub", "--user", "alice"])["label"],
        "work"
    );
}

#[test]
fn options_reach_the_certificate_as_openssh_reads_them() {
    let ca = Ca::new();
    let key = ca.key("k");
    let options = [
        "--force-command",
        "echo 'a b'",
        "--source-address",
        "192.0.2.0/24,::1",
        "--verify-required",
        "--no-default-extensions",
        "--extension",
        "permit-pty",
    ];
    let notices = ca.notices(
        &[
            &["sign", &key, "--extension", "login@example.com=alice"],
            &options[..],
        ]
        .concat(),
    );
    assert!(notices.contains("not a FIDO key"));
    let ours = ca.json(&["show", "k-cert.pub"]);

    let theirs = [
        "clear",
        "force-command=echo 'a b'",
        "source-address=192.0.2.0/24,::1",
        "verify-required",
        "permit-pty",
        "extension:login@example.com=alice",
    ];
    let options_shown = || {
        ca.ssh_keygen(&["-L", "-f", "k-cert.pub"])
            .split_once("Critical Options")
            .unwrap()
            .1
            .to_owned()
    };
    let shown_for_ours = options_shown();
    ca.key("other-ca");
    ca.ssh_keygen(
        &[
            vec!["-q", "-s", "other-ca", "-I", "x"],
            theirs.iter().flat_map(|option| ["-O", option]).collect(),
            vec![&key],
        ]
        .concat(),
    );
    assert_eq!(shown_for_ours, options_shown());
    assert_eq!(
        ours["critical_options"],
        ca.json(&["show", "k-cert.pub"])["critical_options"]
    );
}

#[test]
fn options_that_sshd_would_choke_on_are_refused() {
    let ca = Ca::new();
    let key = ca.key("k");
    ca.refuses(&["sign", &key, "--force-command", " "], "is empty");
    ca.refuses(
        &["sign", &key, "--source-address", "192.0.2.1/24"],
        "bits set past its prefix",
    );
    for address in [
        "example.com",
        "192.0.2.0/33",
        "010.0.0.0/8",
        "192.0.2.1,",
        "192.0.2.*",
    ] {
        ca.refuses(
            &["sign", &key, "--source-address", address],
            "not an address or a network",
        );
    }
    ca.refuses(
        &["sign", &key, "--extension", "permit-pty=no"],
        "takes no value",
    );
    assert!(
        ca.notices(&["sign", &key, "--extension", "permit-tty"])
            .contains("does not know the extension")
    );
}

#[test]
fn host_keys_with_one_comment_are_signed_together() {
    let ca = Ca::new();
    ca.key_of_type("a", &["-t", "ed25519", "-C", "root@web"]);
    ca.key_of_type("b", &["-t", "ecdsa", "-C", "root@web"]);
    ca.refuses(&["sign", "--host", "a.pub"], "at least one principal");
    ca.refuses(
        &[
            "sign",
            "--host",
            "a.pub",
            "--principal",
            "web",
            "--force-command",
            "id",
        ],
        "takes no extensions or critical options",
    );
    ca.ok(&[
        "sign",
        "--host",
        "a.pub",
        "b.pub",
        "--principal",
        "web.example.com",
    ]);
    let shown = ca.ssh_keygen(&["-L", "-f", "b-cert.pub"]);
    assert!(
        shown.contains("host certificate") && shown.contains("Extensions: (none)"),
        "{shown}"
    );
    ca.refuses(
        &["token", "--key", "a.pub", "--host", "web"],
        "no active user certificate",
    );
}

#[test]
fn one_bad_key_among_many_does_not_stop_the_others() {
    let ca = Ca::new();
    let mut files: Vec<String> = (0..1200_u16)
        .map(|index| {
            let mut seed = [0; 32];
            seed[..2].copy_from_slice(&index.to_be_bytes());
            let key = sshca_formats::PrivateKey::ed25519_from_seed(&seed).unwrap();
            ca.write(
                &format!("{index}.pub"),
                format!("{} key {index}", sshca_formats::Signer::public_key(&key)),
            );
            format!("{index}.pub")
        })
        .collect();
    files.insert(700, "missing.pub".to_owned());
    let output = ca
        .command(&["sign", "--json"])
        .args(&files)
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(
        stderr.contains("missing.pub: No such file") && stderr.contains("signed 1200 of 1201 keys"),
        "{stderr}"
    );
    let serials: Vec<u64> = String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(|line| {
            serde_json::from_str::<Value>(line).unwrap()["serial"]
                .as_str()
                .unwrap()
                .parse()
                .unwrap()
        })
        .collect();
    assert_eq!(serials, (1..=1200).collect::<Vec<_>>());
    assert!(
        ca.ssh_keygen(&["-L", "-f", "1199-cert.pub"])
            .contains("Serial: 1200")
    );
}

#[test]
fn a_place_that_cannot_take_the_certificate_is_found_before_the_old_one_is_superseded() {
    let ca = Ca::new();
    let key = ca.key("k");
    ca.ok(&["sign", &key, "--out", "elsewhere"]);
    ca.refuses(&["sign", &key, "--out", "no/such/dir"], "cannot write");
    ca.refuses(&["sign", &key, "--out", "k"], "never overwritten");
    ca.refuses(&["sign", &key, "--out", &key], "never overwritten");
    ca.write("authorized_keys", format!("restrict {}", ca.read(&key)));
    ca.refuses(
        &["sign", &key, "--out", "authorized_keys"],
        "never overwritten",
    );
    ca.refuses(&["sign", &key, "--out", "ca"], "not a regular file");
    assert_eq!(ca.status_of("1"), "active");
    assert!(
        ca.ok(&["sign", &key, "--out", "-"])
            .starts_with("ssh-ed25519-cert-v01@openssh.com ")
    );
}

#[test]
fn an_imported_key_signs_and_everything_secret_is_private() {
    let ca = Ca::uninitialised();
    let old_ca = ca.ssh_keygen(&[
        "-l",
        "-f",
        &ca.key_of_type("old", &["-t", "ecdsa", "-b", "384"]),
    ]);
    ca.key_of_type("weak", &["-t", "rsa", "-b", "1024"]);
    ca.refuses(&["init", "--import", "weak"], "at least 2048");
    assert!(!ca.dir().exists());

    let made = ca.json(&["init", "--import", "old"]);
    assert!(old_ca.contains(made["issuers"][0]["fingerprint"].as_str().unwrap()));
    assert!(!old_ca.contains(made["pin"].as_str().unwrap()));
    ca.ok(&["sign", &ca.key("k")]);
    assert!(
        ca.ssh_keygen(&["-L", "-f", "k-cert.pub"])
            .contains(old_ca.split(' ').nth(1).unwrap())
    );

    let mode = |path: &std::path::Path| path.metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(&ca.dir()), 0o700);
    for key in fs::read_dir(ca.path("ca/keys"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        assert_eq!(mode(&key), 0o600);
        ca.ssh_keygen(&["-y", "-f", key.to_str().unwrap()]);
    }
}

#[test]
fn the_default_directory_is_under_the_data_home() {
    for (data_home, dir) in [(None, ".local/share/sshca"), (Some("data"), "data/sshca")] {
        let ca = Ca::uninitialised();
        let mut init = ca.command(&["init"]);
        init.env_remove("SSHCA_DIR")
            .envs(data_home.map(|name| ("XDG_DATA_HOME", ca.path(name))));
        assert!(init.output().unwrap().status.success());
        assert!(ca.path(dir).join(ca.ledger.file_name()).exists());
    }
}
