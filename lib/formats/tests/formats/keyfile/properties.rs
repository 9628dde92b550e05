use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use sshca_formats::keyfile::{self, KeyOrCertificate};

use super::{Tools, fold, leaks, read, utf16};

fn runner() -> TestRunner {
    TestRunner::new(Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(4716),
        failure_persistence: None,
        ..Config::default()
    })
}

fn encoders() -> impl Strategy<Value = fn(&str) -> Vec<u8>> {
    let encoders: Vec<fn(&str) -> Vec<u8>> = vec![
        |text| text.into(),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
    ];
    select(encoders)
}

/// Edits that each replace a few bytes with a few others, often ones that mean something.
fn edits() -> impl Strategy<Value = Vec<(Index, usize, Vec<u8>)>> {
    let byte = prop_oneof![any::<u8>(), select(&b"\n\r -=:#\"\\A\0"[..])];
    let removed = prop_oneof![0..3usize, 0..80usize];
    prop::collection::vec(
        (any::<Index>(), removed, prop::collection::vec(byte, 0..3)),
        1..5,
    )
}

fn edited(text: &str, edits: Vec<(Index, usize, Vec<u8>)>) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for (place, removed, inserted) in edits {
        let start = place.index(bytes.len() + 1);
        bytes.splice(start..bytes.len().min(start + removed), inserted);
    }
    bytes
}

#[test]
fn any_wrapping_and_encoding_gives_the_same_key() {
    let mut samples = Vec::new();
    for kind in ["ed25519", "ecdsa -b 521", "rsa -b 2048"] {
        let tools = Tools::with_key(kind);
        for script in [
            "cat key.pub",
            "ssh-keygen -e -f key.pub",
            "puttygen key -o ppk; cat ppk",
        ] {
            samples.push((tools.run(script), tools.bare_key()));
        }
    }
    let line_ends = select(&["\n", "\r\n", "\r", " \n", "\n\t"][..]);
    let cases = (
        select(samples),
        1..200usize,
        line_ends,
        any::<bool>(),
        encoders(),
    );
    let outcome = runner().run(
        &cases,
        |((text, key), width, line_end, has_mark, encode)| {
            // No mail client is narrow enough to break a block's own marks.
            let width = if text.lines().count() > 1 {
                width.max(48)
            } else {
                width
            };
            let lines: Vec<String> = text.lines().map(|line| fold(line, width)).collect();
            let mark = if has_mark { "\u{FEFF}" } else { "" };
            let file = encode(&format!(
                "{mark}{}",
                lines.join("\n").replace('\n', line_end)
            ));
            prop_assert_eq!(read(file).key.to_string(), key);
            Ok(())
        },
    );
    outcome.unwrap();
}

#[test]
fn a_damaged_file_gives_one_clean_line_of_comment_or_of_error() {
    let tools = Tools::with_key("ecdsa");
    let samples = vec![
        tools.line(),
        tools.certificate(),
        tools.run("ssh-keygen -e -f key.pub"),
        tools.run("ssh-keygen -e -m PKCS8 -f key.pub"),
        tools.run("puttygen key -o ppk; cat ppk"),
    ];
    let outcome = runner().run(&(select(samples), edits()), |(text, edits)| {
        let shown = match keyfile::read_key_or_certificate(&edited(&text, edits)) {
            Ok(KeyOrCertificate::Key(file)) => file.comment,
            Ok(KeyOrCertificate::Certificate(_)) => return Ok(()),
            Err(error) => error.to_string(),
        };
        prop_assert!(!shown.contains(char::is_control), "{shown:?}");
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn nothing_of_a_damaged_private_key_comes_back() {
    let tools = Tools::with_key("ed25519");
    let samples = vec![
        tools.run("cat key"),
        tools.run("puttygen key -o ppk; cat ppk"),
        tools.run("openssl genpkey -algorithm ed25519"),
        tools.run("openssl ecparam -name prime256v1 -genkey"),
    ];
    let outcome = runner().run(&(select(samples), edits()), |(text, edits)| {
        let secret = text.rsplit("Private-Lines").next().unwrap();
        let shown = match keyfile::read_public_key(&edited(&text, edits)) {
            Ok(file) => file.comment,
            Err(error) => format!("{error} {error:?}"),
        };
        prop_assert!(!leaks(&shown, secret), "{shown}");
        Ok(())
    });
    outcome.unwrap();
}
