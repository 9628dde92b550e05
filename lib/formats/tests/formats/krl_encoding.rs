//! Our files are small, stay within OpenSSH's limits, and read back as they were.

use proptest::prelude::*;
use sshca_formats::{Krl, KrlError, SerialSet};

use crate::krl_support::*;

fn encode(serials: &SerialSet) -> Vec<u8> {
    krl_of(&TestKey::new(101).public(), serials).to_bytes()
}

/// Both readers find exactly these serials in our file, whose size is returned.
fn assert_both_read(serials: &SerialSet) -> usize {
    let bytes = encode(serials);
    let theirs = Keygen::new().serials(&bytes).unwrap();
    assert!(theirs.into_iter().eq(serials.ranges()));
    let ours = Krl::parse(&bytes).unwrap();
    assert!(ours.serials(&TestKey::new(101).public()) == Some(serials));
    bytes.len()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_bytes_depend_on_the_contents_alone(left in serial_sets(), right in serial_sets()) {
        let issuer = TestKey::new(101).public();
        let mut merged = krl_of(&issuer, &right);
        merged.merge(&krl_of(&issuer, &left));
        let bytes = merged.to_bytes();
        prop_assert_eq!(&bytes, &encode(&left.union(&right)));
        prop_assert_eq!(Krl::parse(&bytes).unwrap(), merged);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn our_files_are_as_small_as_ssh_keygens(serials in serial_sets()) {
        let issuer = TestKey::new(101).public();
        let theirs = Keygen::new().revoke(Some(&issuer), &serial_lines(&serials));
        // The writer's estimate of a bitmap or of the list is off by a few bytes at most.
        prop_assert!(encode(&serials).len() <= theirs.len() + 8);
    }
}

#[test]
fn the_odd_serials_to_40001_are_split_into_bitmaps_that_openssh_reads() {
    let size = assert_both_read(&(1..=40_001).step_by(2).collect());
    assert!(size < 40_001 / 8 + 200, "{size} bytes");
}

#[test]
fn bitmaps_around_the_limit_are_readable() {
    for first in [1, u64::MAX - 16_386] {
        for span in 16_382..=16_387 {
            let last = first + (span - 1);
            assert_both_read(&(first..=last).step_by(3).chain([last]).collect());
        }
    }
}

#[test]
fn a_million_interleaved_serials_take_two_bits_each() {
    let serials: SerialSet = (1..2_000_000).step_by(2).collect();
    let bytes = encode(&serials);
    assert!(bytes.len() < 253_000, "{} bytes", bytes.len());
    let krl = Krl::parse(&bytes).unwrap();
    assert!(krl.serials(&TestKey::new(101).public()) == Some(&serials));
}

#[test]
fn every_serial_fits_in_one_range() {
    let size = assert_both_read(&SerialSet::from_iter([1..=u64::MAX]));
    assert!(size < 150, "{size} bytes");
}

#[test]
fn serial_zero_is_never_written() {
    let keygen = Keygen::new();
    let only_zero = encode(&SerialSet::from_iter([0]));
    assert_eq!(only_zero, Krl::default().to_bytes());
    assert_eq!(keygen.serials(&only_zero), Ok(vec![]));
    let from_zero = encode(&SerialSet::from_iter([0..=9]));
    assert_eq!(keygen.serials(&from_zero), Ok(vec![1..=9]));
}

#[test]
fn the_header_is_kept_and_a_nul_in_the_comment_does_no_harm() {
    let mut krl = Krl::default();
    (krl.version, krl.generated_at) = (u64::MAX, 1_800_000_000);
    krl.comment = "für\0 alle".to_owned();
    let bytes = krl.to_bytes();
    assert!(Keygen::new().accepts(&bytes));
    krl.comment = "für alle".to_owned();
    assert_eq!(Krl::parse(&bytes).unwrap(), krl);
}

#[test]
fn serials_in_any_order_and_in_many_sections_are_gathered() {
    let issuer = TestKey::new(101).public();
    let descending: Vec<u64> = (1..=200_000).rev().map(|n| n * 2).collect();
    let sections = [
        certificates(issuer.blob(), &part(0x20, &numbers(&descending))),
        certificates(b"", &part(0x20, &numbers(&[7]))),
        certificates(issuer.blob(), &part(0x21, &numbers(&[3, 399_997]))),
        certificates(issuer.blob(), &bitmap(399_999, &[0b1011])),
    ];
    let krl = Krl::parse(&file(&sections.concat())).unwrap();
    let expected = SerialSet::from_iter([2..=400_000, 400_002..=400_002]);
    assert_eq!(krl.serials(&issuer), Some(&expected));
    assert_eq!(krl.certificate_sections().len(), 2);
}

#[test]
fn files_that_would_take_too_much_memory_are_refused() {
    let limit_hit = |bytes: &[u8]| match Krl::parse(bytes) {
        Ok(_) => None,
        Err(KrlError::TooLarge { limit, .. }) => Some(limit),
        Err(other) => panic!("{other}"),
    };
    let too_long = vec![0; Krl::MAX_BYTES + 1];
    assert_eq!(limit_hit(&too_long), Some(Krl::MAX_BYTES));

    let bitmaps = |count| serial_file(&bitmap(1, &[0x55; 2048]).repeat(count));
    assert_eq!(limit_hit(&bitmaps(2)), None);
    let too_many = bitmaps(Krl::MAX_RUNS / 8192 + 1);
    assert_eq!(limit_hit(&too_many), Some(Krl::MAX_RUNS));

    let keys = |count| file(&part(2, &string(b"k").repeat(count)));
    assert_eq!(limit_hit(&keys(2)), None);
    let too_many = keys(Krl::MAX_ENTRIES + 1);
    assert_eq!(limit_hit(&too_many), Some(Krl::MAX_ENTRIES));

    let issuers = |count: usize| {
        let section = |n| {
            let key = string(&numbers(&[n, 0, 0, 0]));
            certificates(&[string(b"ssh-ed25519"), key].concat(), b"")
        };
        file(&(0..count as u64).flat_map(section).collect::<Vec<_>>())
    };
    assert_eq!(limit_hit(&issuers(Krl::MAX_ISSUERS)), None);
    let too_many = issuers(Krl::MAX_ISSUERS + 1);
    assert_eq!(limit_hit(&too_many), Some(Krl::MAX_ISSUERS));
}
