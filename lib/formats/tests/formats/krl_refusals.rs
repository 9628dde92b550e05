//! A file that sshd would refuse locks everyone out, so we must refuse it first.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use sshca_formats::{Krl, KrlError, PublicKey};

use crate::krl_support::*;

/// Both readers take `good` and refuse `bad`, and we give the reason.
#[track_caller]
fn assert_twins(good: &[u8], bad: &[u8], reason: &str) {
    let keygen = Keygen::new();
    assert!(keygen.accepts(good), "ssh-keygen refuses the good twin");
    assert!(!keygen.accepts(bad), "ssh-keygen accepts the bad twin");
    Krl::parse(good).unwrap();
    assert_refused(bad, reason);
}

#[track_caller]
fn assert_serial_twins(good: &[u8], bad: &[u8], reason: &str) {
    assert_twins(&serial_file(good), &serial_file(bad), reason);
}

#[track_caller]
fn assert_refused(bytes: &[u8], reason: &str) {
    let message = Krl::parse(bytes).unwrap_err().to_string();
    assert!(message.contains(reason), "{message}");
}

fn list(serials: &[u64]) -> Vec<u8> {
    part(0x20, &numbers(serials))
}

fn range(values: &[u64]) -> Vec<u8> {
    part(0x21, &numbers(values))
}

/// A file with every kind of section that all versions of OpenSSH read.
fn varied_file() -> Vec<u8> {
    let subsections = [
        list(&[9, 3]),
        range(&[20, 30]),
        bitmap(40, &[0, 0x85, 0x01]),
        part(0x23, &string(b"alice")),
    ];
    let sections = [
        certificates(TestKey::new(101).public().blob(), &subsections.concat()),
        part(2, &string(TestKey::new(1).public().blob())),
        part(3, &string(&[1; 20])),
        part(5, &string(&[2; 32])),
    ];
    file(&sections.concat())
}

#[test]
fn zero_bytes_have_an_error_of_their_own() {
    assert!(matches!(Krl::parse(b""), Err(KrlError::Empty)));
}

#[test]
fn a_wrong_header_is_refused() {
    let good = header(1, b"note\0");
    assert_twins(&good, b"<html>Not found</html>", "not a KRL");
    assert_twins(&good, &header(2, b""), "format version 2");
    assert_twins(&good, &header(1, b"no\0te"), "NUL character");
    assert_twins(&good, &[&good[..], b"\n"].concat(), "cut short");
}

#[test]
fn serial_zero_is_refused_in_every_form() {
    assert_serial_twins(&list(&[5, 1]), &list(&[5, 0]), "serial 0");
    assert_serial_twins(&range(&[1, 5]), &range(&[0, 5]), "serial 0");
    assert_serial_twins(&bitmap(0, &[0b10]), &bitmap(0, &[0b11]), "serial 0");
}

#[test]
fn malformed_subsections_are_refused() {
    assert_serial_twins(&range(&[5, 5]), &range(&[5, 4]), "backwards");
    assert_serial_twins(&range(&[1, 2]), &range(&[1, 2, 3]), "stray bytes");
    assert_serial_twins(&list(&[]), &part(0x20, &[1; 9]), "cut short");
    assert_serial_twins(&part(0x23, b""), &part(0x24, b""), "unknown type 36");
    let key_id = |id| part(0x23, &string(id));
    assert_serial_twins(&key_id(b"\xffa\0"), &key_id(b"a\0b"), "NUL character");
}

#[test]
fn bitmaps_are_held_to_openssh_limits() {
    let number = |first, length| [vec![first], vec![0xff; length]].concat();
    let fullest = bitmap(1, &number(0, 2048));
    for too_long in [number(1, 2048), number(0, 2049), vec![0; 2050]] {
        assert_serial_twins(&fullest, &bitmap(1, &too_long), "over 16384 bits");
    }
    assert_serial_twins(&bitmap(1, &[0, 0x80]), &bitmap(1, &[0x80]), "negative");
    let at_the_end = |bits| bitmap(u64::MAX - 1, &[0, 0, bits]);
    assert_serial_twins(&at_the_end(0b11), &at_the_end(0b111), "runs past");
    assert_serial_twins(&at_the_end(0), &at_the_end(0b1000), "runs past");
    let padded = part(0x22, &[numbers(&[1]), string(&[1]), vec![0]].concat());
    assert_serial_twins(&bitmap(1, b""), &padded, "stray bytes");
}

#[test]
fn malformed_sections_are_refused() {
    let digest = |kind, length| file(&part(kind, &string(&vec![1; length])));
    assert_twins(&digest(3, 20), &digest(3, 32), "where 20 are expected");
    assert_twins(&digest(5, 32), &digest(5, 20), "where 32 are expected");
    assert_twins(&digest(2, 5), &digest(6, 5), "unknown type 6");

    let issuer = TestKey::new(101).public();
    let issued_by = |blob: &[u8]| file(&certificates(blob, &list(&[1])));
    for bad in [&issuer.blob()[..40], &[issuer.blob(), b"x"].concat()] {
        assert_twins(&issued_by(issuer.blob()), &issued_by(bad), "cannot be used");
    }
}

#[test]
fn an_issuer_that_openssh_cannot_load_is_refused() {
    let issued_by = |fields: &[&[u8]]| {
        let blob: Vec<u8> = fields.iter().flat_map(|field| string(field)).collect();
        file(&certificates(&blob, &list(&[1])))
    };
    let rsa = |bytes| {
        issued_by(&[
            b"ssh-rsa",
            &[1, 0, 1],
            &[vec![0], vec![0xff; bytes]].concat(),
        ])
    };
    assert_twins(&rsa(128), &rsa(127), "1016 bits");

    let keygen = Keygen::new();
    keygen.succeed(&["-q", "-t", "ecdsa", "-N", "", "-f", "key"]);
    let line = String::from_utf8(keygen.read("key.pub")).unwrap();
    let mut blob = PublicKey::from_line(&line).unwrap().blob().to_vec();
    let on_the_curve = file(&certificates(&blob, b""));
    *blob.last_mut().unwrap() ^= 1;
    assert_twins(&on_the_curve, &file(&certificates(&blob, b"")), "valid key");
}

/// Only OpenSSH 9.4 and later know extensions, so the installed ssh-keygen cannot judge these.
#[test]
fn optional_extensions_are_dropped_and_critical_ones_refused() {
    let plain = Krl::parse(&serial_file(&list(&[4]))).unwrap();
    let placements = [
        |body: &[u8]| [serial_file(&list(&[4])), part(255, body)].concat(),
        |body: &[u8]| serial_file(&[part(0x39, body), list(&[4])].concat()),
    ];
    let extension = |flag| [string(b"x@example.com"), vec![flag], string(b"v")].concat();
    for with in placements {
        let read = Krl::parse(&with(&extension(0))).unwrap();
        assert_eq!(read, plain);
        assert!(Keygen::new().accepts(&read.to_bytes()));
        assert_refused(&with(&extension(1)), "extension \"x@example.com\"");
        assert_refused(&with(&[extension(0), vec![0]].concat()), "stray bytes");
    }
}

/// Newer OpenSSH skips signatures, so ssh-keygen judges only the good file.
#[test]
fn a_signature_must_be_right_and_last() {
    let signer = TestKey::new(9);
    let signed = |unsigned: &[u8]| {
        let covered = [unsigned, &part(4, signer.public().blob())].concat();
        [covered.clone(), string(&signer.sign(&covered))].concat()
    };
    let good = signed(&varied_file());
    assert!(Keygen::new().accepts(&good));
    let unsigned = Krl::parse(&varied_file()).unwrap();
    assert_eq!(Krl::parse(&good).unwrap(), unsigned);

    let mut altered = good.clone();
    altered[19] ^= 1;
    assert_refused(&altered, "signature is wrong");
    assert_refused(&[good, part(2, b"")].concat(), "after its signature");
    let revokes_signer = file(&part(2, &string(signer.public().blob())));
    assert_refused(&signed(&revokes_signer), "a key that it revokes");
}

#[test]
fn a_cut_file_is_read_only_where_ssh_keygen_reads_it() {
    let (keygen, whole) = (Keygen::new(), varied_file());
    let mut readable = 0;
    for length in 1..=whole.len() {
        let cut = &whole[..length];
        match Krl::parse(cut) {
            Ok(_) => {
                assert!(keygen.accepts(cut), "{length} bytes");
                readable += 1;
            }
            Err(error) => assert!(matches!(error, KrlError::Truncated), "{length}: {error}"),
        }
    }
    // The format has no end mark: a file may stop after its header or any of its sections.
    assert_eq!(readable, 5);
}

fn mutated_files() -> impl Strategy<Value = Vec<u8>> {
    let original = varied_file();
    let byte = prop_oneof![Just(0), Just(0xff), 0..6u8, 0x20..0x24u8, any::<u8>()];
    vec((any::<Index>(), byte), 1..4).prop_map(move |changes| {
        let mut bytes = original.clone();
        for (position, byte) in changes {
            *position.get_mut(&mut bytes) = byte;
        }
        bytes
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_mutated_file_is_read_only_if_ssh_keygen_reads_it(bytes in mutated_files()) {
        prop_assert_eq!(Krl::parse(&bytes).is_ok(), Keygen::new().accepts(&bytes));
    }
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn a_mutated_file_is_refused_or_survives_rewriting(bytes in mutated_files()) {
        if let Ok(krl) = Krl::parse(&bytes) {
            prop_assert_eq!(Krl::parse(&krl.to_bytes()).unwrap(), krl);
        }
    }
}
