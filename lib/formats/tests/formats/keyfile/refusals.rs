use sshca_formats::keyfile::{self, MAX_BYTES};

use super::{Tools, fold, leaks, read, utf16};

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, cause: &str) -> String {
    let shown = String::from_utf8_lossy(file.as_ref());
    let message = keyfile::read_public_key(file.as_ref())
        .expect_err(&shown)
        .to_string();
    assert!(
        message.contains(cause),
        "{message:?} lacks {cause:?}: {shown:?}"
    );
    message
}

#[test]
fn a_private_key_is_named_and_never_quoted() {
    let tools = Tools::with_key("ecdsa");
    tools.run("openssl genrsa -out rsa 2048");
    let line = tools.line();
    let encrypt = "-aes128 -passout pass:secret";
    for (script, format) in [
        ("cat key".into(), "OpenSSH"),
        ("sed '1d;$d' key".into(), "OpenSSH"),
        ("cp key locked; ssh-keygen -qp -a 1 -N secret -f locked >&2; cat locked".into(), "OpenSSH"),
        ("cat rsa".into(), "PEM"),
        ("openssl rsa -in rsa -traditional".into(), "PEM"),
        ("openssl ecparam -name prime256v1 -genkey".into(), "PEM"),
        (format!("openssl rsa -in rsa -traditional {encrypt}"), "encrypted PEM"),
        (format!("openssl pkey -in rsa {encrypt}"), "encrypted PEM"),
        (
            "openssl rsa -in rsa -traditional -out old; puttygen old -O private-sshcom -o ssh2; cat ssh2".into(),
            "SSH2",
        ),
    ] {
        let secret: String = tools.run(&script);
        for file in [
            secret.clone().into_bytes(),
            utf16(&secret, u16::to_le_bytes),
            secret.replace('\n', " ").into_bytes(),
            format!("{line}{secret}").into_bytes(),
        ] {
            let message = assert_refused(file, &format!("a private key ({format})"));
            assert!(!leaks(&message, &secret), "{message}");
        }
    }
}

#[test]
fn unmarked_private_material_never_becomes_a_comment() {
    let tools = Tools::with_key("ed25519");
    let body = tools.run("openssl genpkey -algorithm ed25519 | sed '1d;$d'");
    assert_refused(&body, "not an SSH public key");
    assert_refused(tools.line() + &body, "line 2 has text");
}

#[test]
fn keys_and_certificates_are_not_taken_for_each_other() {
    let tools = Tools::with_key("ed25519");
    assert_refused(tools.certificate(), "a certificate, not a public key");
    let error = keyfile::read_certificate(tools.line().as_bytes()).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("a public key, not a certificate")
    );
}

#[test]
fn text_beside_the_key_is_named_for_what_it_is() {
    let tools = Tools::with_key("ed25519");
    let line = tools.line();
    for options in [
        "restrict ",
        "no-pty,No-X11-Forwarding ",
        "cert-authority\n",
        "from=\"10.0.0.0/8\" ",
        "command=\"echo ssh-ed25519 # \\\"hi\\\"\",no-pty ",
    ] {
        assert_refused(
            format!("{options}{line}"),
            "authorized_keys line with options",
        );
    }
    for hosts in [
        "web1 ",
        "web1.example.com,192.0.2.1\n",
        "[web1]:2222 ",
        "@cert-authority * ",
    ] {
        assert_refused(format!("{hosts}{line}"), "known_hosts line");
    }
    let hashed = tools.run("echo web1 $(cat key.pub) >hosts; ssh-keygen -qHf hosts >&2; cat hosts");
    assert_refused(hashed, "known_hosts line");
    assert_refused(
        format!("\n# note\nHere is my key:\n{line}"),
        "line 3 has text",
    );
    assert_refused(format!("{line}\nThanks\n"), "line 3 has text");
}

#[test]
fn several_keys_are_refused_in_any_mix_of_formats() {
    let tools = Tools::with_key("ecdsa");
    let forms = [
        tools.line(),
        fold(&tools.line(), 10) + "\n",
        tools.run("ssh-keygen -e -f key.pub"),
        tools.run("ssh-keygen -e -m PKCS8 -f key.pub"),
        tools.run("puttygen key -o key.ppk; cat key.ppk"),
    ];
    for first in &forms {
        read(first);
        for second in &forms {
            assert_refused(format!("{first}{second}"), "several keys");
        }
    }
    assert_refused(tools.line().trim_end().repeat(2), "several keys");
}

#[test]
fn a_cut_off_key_is_never_completed_by_its_comment() {
    let bare = Tools::with_key("ed25519").bare_key();
    for length in "ssh-ed25519".len()..bare.len() {
        let cut = &bare[..length];
        assert_refused(cut, "cut off");
        for filler in 1..8 {
            assert_refused(format!("{cut} {}", "a".repeat(filler)), "cut off");
        }
    }
    assert_refused(format!("{bare}AAAA"), "damaged");
}

#[test]
fn a_block_that_lost_a_line_is_cut_off() {
    let tools = Tools::with_key("rsa -b 2048");
    for script in [
        "ssh-keygen -e -f key.pub | sed 5d",
        "ssh-keygen -e -f key.pub | head -n 5",
        "ssh-keygen -e -m PKCS8 -f key.pub | sed 5d",
        "ssh-keygen -e -m PEM -f key.pub | head -n 5",
        "puttygen key -o key.ppk; sed 7d key.ppk",
    ] {
        assert_refused(tools.run(script), "cut off");
    }
}

#[test]
fn a_wrong_or_unknown_type_is_named() {
    let tools = Tools::with_key("ed25519");
    let ppk = tools.run("puttygen key -o key.ppk; cat key.ppk");
    for text in [&tools.line(), &ppk] {
        let renamed = text.replace("ssh-ed25519", "ssh-rsa");
        assert_refused(
            renamed,
            "marked ssh-rsa but its data is of type ssh-ed25519",
        );
    }
    assert_refused(ppk.replace("File-3", "File-4"), "versions 2 and 3");
    for script in [
        "puttygen -t ed448 -o ed448.ppk --new-passphrase /dev/null; cat ed448.ppk",
        "puttygen -L ed448.ppk",
    ] {
        assert_refused(tools.run(script), "type ssh-ed448 is not supported");
    }
    for (options, cause) in [
        ("x25519", "type X25519 is not supported"),
        (
            "EC -pkeyopt group:secp256k1",
            "type secp256k1 is not supported",
        ),
        ("EC -pkeyopt group:P-224", "OID 1.3.132.0.33"),
    ] {
        let script = format!("openssl genpkey -algorithm {options} | openssl pkey -pubout");
        assert_refused(tools.run(&script), cause);
    }
}

#[test]
fn the_command_that_a_message_suggests_gives_a_readable_key() {
    let tools = Tools::with_key("ecdsa");
    tools.run("cp key pem; ssh-keygen -qp -m PEM -N '' -f pem");
    for (script, cause) in [
        ("cat key", "private key"),
        ("cat pem", "private key"),
        ("openssl req -new -x509 -key pem -subj /CN=alice", "X.509"),
        (
            "openssl ec -in pem -pubout -conv_form compressed",
            "compressed",
        ),
        (
            "openssl ec -in pem -pubout -param_enc explicit",
            "unnamed curve",
        ),
    ] {
        let file = tools.run(&format!("{script} >FILE; chmod 600 FILE; cat FILE"));
        let message = assert_refused(file, cause);
        let suggestion = message.split('`').nth(1).unwrap();
        assert_eq!(
            read(tools.run(suggestion)).key.to_string(),
            tools.bare_key()
        );
    }
}

#[test]
fn empty_foreign_and_oversized_files_are_refused() {
    for empty in [
        &b""[..],
        b"\xEF\xBB\xBF",
        b"\xFF\xFE\r\0\n\0",
        b" \n# nothing\n",
    ] {
        assert_refused(empty, "empty");
    }
    assert_refused("<html>Not found</html>", "not an SSH public key");
    assert_refused("-----BEGIN PGP PUBLIC KEY BLOCK-----\n", "OpenPGP");
    assert_refused(vec![b'A'; 4096], "not an SSH public key");

    let mut file = Tools::with_key("ed25519").line().into_bytes();
    file.resize(MAX_BYTES, b'\n');
    read(&file);
    file.push(b'\n');
    assert_refused(file, "too large");
}
