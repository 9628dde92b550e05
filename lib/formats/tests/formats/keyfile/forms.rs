use base64::prelude::{BASE64_STANDARD, Engine};
use sshca_formats::keyfile::{self, KeyOrCertificate};

use super::{COMMENT, Tools, fold, read, utf16};

const KINDS: [&str; 6] = [
    "ed25519",
    "ecdsa -b 256",
    "ecdsa -b 384",
    "ecdsa -b 521",
    "rsa -b 2048",
    "dsa",
];

#[test]
fn every_type_is_read_from_every_format() {
    for kind in KINDS {
        let tools = Tools::with_key(kind);
        tools.write("passphrase", "correct horse");
        let ppk = "puttygen key -o key.ppk";
        let encrypt = "-P --new-passphrase passphrase";
        for script in [
            "cat key.pub".into(),
            "puttygen key -O public".into(),
            format!("{ppk} --ppk-param version=2; cat key.ppk"),
            format!("{ppk} --ppk-param version=3; cat key.ppk"),
            format!("{ppk} {encrypt} --ppk-param version=2; cat key.ppk"),
            format!("{ppk} {encrypt} --ppk-param version=3,passes=1; cat key.ppk"),
        ] {
            let text = tools.run(&script);
            assert_eq!(text.contains("aes256-cbc"), script.contains(encrypt));
            let file = read(text);
            assert_eq!(file.key.to_string(), tools.bare_key(), "{kind}: {script}");
            assert_eq!(file.comment, COMMENT, "{kind}: {script}");
        }
        let exports: &[&str] = match kind {
            "ed25519" => &["RFC4716"],
            "rsa -b 2048" => &["RFC4716", "PKCS8", "PEM"],
            _ => &["RFC4716", "PKCS8"],
        };
        for format in exports {
            let file = read(tools.run(&format!("ssh-keygen -e -m {format} -f key.pub")));
            assert_eq!(file.key.to_string(), tools.bare_key(), "{kind}: {format}");
        }
    }
}

#[test]
fn an_ed25519_key_from_openssl_is_read_with_or_without_text_around_it() {
    let tools = Tools::new();
    let pem =
        tools.run("openssl genpkey -algorithm ed25519 -out key; openssl pkey -in key -pubout");
    let point = tools.run("openssl pkey -in key -pubout -outform DER | tail -c 32 | base64");
    let point = BASE64_STANDARD.decode(point.trim()).unwrap();
    let explained = tools.run("openssl pkey -in key -pubout -text_pub");
    for text in [
        pem.replace('\n', " "),
        format!("My key:\n{pem}"),
        explained,
        pem,
    ] {
        let file = read(text);
        assert_eq!(
            file.key.blob(),
            [b"\0\0\0\x0bssh-ed25519\0\0\0\x20", &point[..]].concat()
        );
        assert_eq!(file.comment, "");
    }
}

#[test]
fn fido_keys_and_their_certificates_are_read() {
    // With no authenticator at hand, a FIDO key is a plain one renamed, plus its application.
    for kind in ["ed25519", "ecdsa"] {
        let tools = Tools::with_key(kind);
        let bare = tools.bare_key();
        let (plain_name, encoded) = bare.split_once(' ').unwrap();
        let fields = &BASE64_STANDARD.decode(encoded).unwrap()[4 + plain_name.len()..];
        let name = format!("sk-{plain_name}@openssh.com");
        let length = u32::try_from(name.len()).unwrap().to_be_bytes();
        let blob = [&length, name.as_bytes(), fields, b"\0\0\0\x04ssh:"].concat();
        let line = format!("{name} {} yubikey", BASE64_STANDARD.encode(blob));
        tools.write("sk.pub", &line);

        let fingerprint = tools.run("ssh-keygen -lf sk.pub | cut -d' ' -f2");
        for text in [fold(&line, 20), tools.run("ssh-keygen -e -f sk.pub"), line] {
            assert_eq!(read(text).key.fingerprint().to_string(), fingerprint.trim());
        }
        let certificate = tools.run("ssh-keygen -q -s key -I a -n a -z 9 sk.pub; cat sk-cert.pub");
        let certificate = keyfile::read_certificate(fold(&certificate, 64).as_bytes());
        assert_eq!(certificate.unwrap().serial(), 9);
    }
}

#[test]
fn editors_and_mail_clients_change_neither_key_nor_comment() {
    let tools = Tools::with_key("ecdsa");
    let line = tools.line();
    let bare = tools.bare_key();
    let (name, encoded) = bare.split_once(' ').unwrap();
    let folded = fold(encoded, 72);
    let clean = read(&line);
    for text in [
        line.trim_end().into(),
        format!("\u{FEFF}{line}"),
        format!("\n \n# old key: {bare}\n  # indented\n{line}\n# end\n\n"),
        format!(" \t{bare}  \t{COMMENT} \t\n"),
        line.replace(' ', "\t"),
        line.replace(' ', "\u{A0}"),
        line.replace(' ', "\n"),
        line.replace(' ', " \n "),
        format!("{name}\n{folded} {COMMENT}"),
        format!("{name} {} {COMMENT}", folded.replace('\n', "\n\n")),
        format!("{name} {} {COMMENT}", folded.replace('\n', "\u{200B}")),
        format!("> {name}\n> {} {COMMENT}", folded.replace('\n', "\n> ")),
        format!("\"{}\" \n", line.trim_end()),
        format!("{} {COMMENT}", bare.trim_end_matches('=')),
        format!("{encoded} {COMMENT}"),
        format!("{line}\u{1A}"),
    ] {
        for line_end in ["\n", "\r\n", "\r"] {
            assert_eq!(read(text.replace('\n', line_end)), clean, "{text:?}");
        }
    }
}

#[test]
fn a_line_may_be_broken_at_any_place() {
    let tools = Tools::with_key("ecdsa");
    let line = tools.line();
    for place in 0..line.len() {
        let (head, tail) = line.split_at(place);
        let file = read(format!("{head}\n{tail}"));
        assert_eq!(file.key.to_string(), tools.bare_key());
        assert_eq!(file.comment.replace(' ', ""), COMMENT.replace(' ', ""));
    }
    for width in 1..line.len() / 2 {
        assert_eq!(read(fold(&line, width)), read(&line), "width {width}");
    }
}

#[test]
fn a_comment_in_any_encoding_becomes_whole_harmless_text() {
    let bare = Tools::with_key("ed25519").bare_key();
    let cases: [(&[u8], &str); 9] = [
        (b"", ""),
        ("José  山田 🔑".as_bytes(), "José  山田 🔑"),
        (b"Jos\xE9\x92s \x80 laptop", "José’s € laptop"),
        (b"\x8ER\x93c \x81 pc", "ŽR“c \u{FFFD} pc"),
        (b"Zo\xEB M\xC3\xBCller", "Zoë Müller"),
        (b"red\x1B[31m\x07 text", "red\u{FFFD}[31m\u{FFFD} text"),
        ("a\u{202E}b\u{9B}c".as_bytes(), "a\u{FFFD}b\u{FFFD}c"),
        (
            b"my PRIVATE KEY is elsewhere",
            "my PRIVATE KEY is elsewhere",
        ),
        (b"key #1, \"work\" from=home", "key #1, \"work\" from=home"),
    ];
    for (comment, expected) in cases {
        let file = read([bare.as_bytes(), b" ", comment].concat());
        assert_eq!(file.comment, expected);
        assert_eq!(file.comment_is_guessed, str::from_utf8(comment).is_err());
    }
    let long = "山田".repeat(300);
    assert_eq!(
        read(utf16(&format!("{bare} {long}"), u16::to_be_bytes)).comment,
        long
    );
}

#[test]
fn rfc_4716_headers_may_be_continued_quoted_or_wrapped() {
    let tools = Tools::with_key("ed25519");
    let bare = tools.bare_key();
    let body = fold(bare.split_once(' ').unwrap().1, 40);
    for (headers, comment) in [
        ("", ""),
        (
            "Subject: alice\ncomment: no quotes\nx-note: AAAA\n",
            "no quotes",
        ),
        (
            "Comment: \"con\\\ntinued: \\\n#2 \\\nAAAA\"\n",
            "continued: #2 AAAA",
        ),
        (
            "Comment: \"wrapped by\nmail: twice\nover\"\nSubject: a\n",
            "wrapped by mail: twice over",
        ),
    ] {
        let file = read(format!(
            "---- BEGIN SSH2 PUBLIC KEY ----\n{headers}{body}\n---- END SSH2 PUBLIC KEY ----"
        ));
        assert_eq!(
            (file.key.to_string(), &*file.comment),
            (bare.clone(), comment)
        );
    }
    let escaped = tools.run(r#"puttygen key -C 'CORP\alice "work"' -O public"#);
    assert_eq!(read(escaped.replace(' ', "\u{A0}")), read(&escaped));
    assert_eq!(read(escaped).comment, r#"CORP\alice "work""#);
}

#[test]
fn a_block_is_read_from_a_reply_that_quotes_it() {
    let tools = Tools::with_key("ed25519");
    let block = tools.run("ssh-keygen -ef key.pub");
    let quoted: String = block.lines().map(|line| format!("> {line}\n")).collect();
    let reply = format!("Bob wrote:\n> Here it is.\n{quoted}\nThanks\n");
    assert_eq!(read(reply).key.to_string(), tools.bare_key());
}

#[test]
fn certificates_are_read_as_leniently_as_keys() {
    for kind in ["ed25519", "ecdsa", "rsa -b 2048"] {
        let tools = Tools::with_key(kind);
        let line = tools.certificate();
        let mailed = utf16(&fold(&line, 72).replace('\n', "\r\n"), u16::to_le_bytes);
        for file in [line.into_bytes(), mailed] {
            assert_eq!(keyfile::read_certificate(&file).unwrap().serial(), 7);
            let either = keyfile::read_key_or_certificate(&file);
            assert!(matches!(either, Ok(KeyOrCertificate::Certificate(_))));
        }
    }
}
