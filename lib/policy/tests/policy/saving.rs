//! The file is read as people and their editors save it.

use sshca_policy::PolicyFile;

use crate::{EXAMPLE, assert_says, example, mistakes, policy};

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn encodings_and_line_endings_change_nothing() {
    let marked = format!("\u{feff}{EXAMPLE}");
    for bytes in [
        marked.clone().into_bytes(),
        format!("\u{feff}{marked}").into_bytes(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        EXAMPLE.replace('\n', "\r").into_bytes(),
        EXAMPLE.replace('\n', "\r\r\n").into_bytes(),
    ] {
        assert_eq!(PolicyFile::read(&bytes).unwrap().text(), EXAMPLE);
    }
}

#[test]
fn another_encoding_is_harmless_in_a_comment_and_refused_in_a_name() {
    let commented = [b"# Zo\xeb\n", EXAMPLE.as_bytes()].concat();
    assert_eq!(
        PolicyFile::read(&commented).unwrap().policy(),
        example().policy()
    );
    let named = PolicyFile::read(b"version = 1\n[groups]\nops = [\"zo\xeb\"]");
    assert_says(&named.unwrap_err(), &[(3, "save the file as UTF-8")]);
    let unmarked = PolicyFile::read(&utf16(EXAMPLE, u16::to_le_bytes));
    assert_says(
        &unmarked.unwrap_err(),
        &[(1, "UTF-16 with no byte-order mark")],
    );
}

#[test]
fn a_comment_can_neither_hide_a_setting_nor_pass_for_one() {
    for mark in ['\r', '\u{85}', '\u{2028}', '\u{2029}'] {
        let found = mistakes(&format!("# a note{mark}plain-principals = false"));
        assert_says(&found, &[(2, "only looks like a line break")]);
    }
    assert!(!policy("# a note\nplain-principals = false").keeps_plain_principals());
}

#[test]
fn other_spellings_of_a_value_mean_the_same() {
    let denial = |line| policy(&format!("[[deny]]\nname = 'd'\nusers = 'ann'\n{line}"));
    for (one, other) in [
        ("hosts = { name = ['web1'] }", "hosts = 'Web1.'"),
        ("hosts = '*'", ""),
        (
            "hosts = { rack = '7', pci = 'true' }",
            "hosts.rack = 7\nhosts.pci = true",
        ),
        ("hosts = { env = 'prod' }", "[deny.hosts]\nenv = 'prod'"),
        ("accounts = ['a', 'b']", "accounts = ['b', 'a', 'b',]"),
        (
            "until = 2027-01-31T18:00:00Z",
            "until = 2027-01-31 19:30:00+01:30",
        ),
        (
            "until = 2027-01-31T18:00:00Z",
            "until = '2027-01-31T13:00-05:00'",
        ),
    ] {
        assert_eq!(denial(one), denial(other), "{other}");
    }
}
