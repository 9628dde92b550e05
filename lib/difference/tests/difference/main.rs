//! Packed bundles come back exactly, are small, and are refused when they cannot be trusted to.

#![allow(clippy::unwrap_used)]

use base64::{Engine, engine::general_purpose::STANDARD};
use miniz_oxide::deflate::compress_to_vec;
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
use sha2::{Digest, Sha256};
use sshca_difference::{UnpackError, compress, difference, unpack};
use sshca_formats::{
    AuditHead, Bundle, Fingerprint, Krl, PrivateKey, PublicKey, SerialSet, Signer, wire::Writer,
};

fn key(seed: u8) -> PrivateKey {
    PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap()
}

fn issuer(seed: u8) -> PublicKey {
    key(seed).public_key().clone()
}

/// One serial in `spacing` or so, the same in every run.
fn scattered(count: u64, spacing: u64) -> SerialSet {
    let offset = |n: u64| n.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_pow(3) >> 40;
    (1..=count)
        .map(|n| n * spacing + offset(n) % spacing)
        .collect()
}

fn listing(serials: &SerialSet) -> Krl {
    let mut krl = Krl::default();
    krl.revoke_serials(&issuer(2), serials);
    krl
}

fn signed(version: u64, krl: &Krl, revoked: &Krl) -> Vec<u8> {
    let mut bundle = Bundle {
        version,
        generated_at: 1_700_000_000 + version,
        issuers: vec![issuer(2)],
        krl: krl.clone(),
        revoked: revoked.clone(),
        audit_head: Some(AuditHead {
            sequence: version,
            hash: hex::encode(Sha256::digest(version.to_be_bytes())),
        }),
        ..Bundle::default()
    };
    (bundle.krl.version, bundle.krl.generated_at) = (version, bundle.generated_at);
    bundle.sign(&key(1)).unwrap()
}

/// The size of the difference, which must give back `bundle`.
fn cost(base: &[u8], bundle: &[u8]) -> usize {
    let packed = difference(base, bundle).unwrap();
    assert!(unpack(&packed, base).unwrap() == bundle);
    packed.len()
}

/// A packed file of that kind which holds `contents`, and announces the hash of `result`.
fn forged(kind: u8, contents: &[u8], result: &[u8]) -> Vec<u8> {
    let compressed = compress_to_vec(contents, 1);
    [
        &b"SCAP\x01"[..],
        &[kind],
        &Sha256::digest(result),
        &compressed,
    ]
    .concat()
}

#[test]
fn one_revocation_is_small_whatever_the_size_and_layout_of_the_lists() {
    // Bitmaps, a mixture, and a list.
    for (count, spacing) in [(10, 50), (30_000, 3), (20_000, 50), (20_000, 5000)] {
        let before = scattered(count, spacing);
        let superseded = listing(&scattered(500, 7));
        let bundle = |version, serials: &SerialSet| {
            let mut krl = listing(serials);
            krl.merge(&superseded);
            signed(version, &krl, &listing(serials))
        };
        let base = bundle(1, &before);
        // A new first serial moves every bitmap.
        for serial in [1, count * spacing / 2] {
            let serial = (serial..).find(|it| !before.contains(*it)).unwrap();
            let after = before.union(&SerialSet::from_iter([serial]));
            let cost = cost(&base, &bundle(2, &after));
            assert!(cost < 600, "{cost} bytes for {serial} among {count}");
        }
    }
}

#[test]
fn members_that_this_release_does_not_know_cost_only_what_changed_in_them() {
    let file = |changed: bool| {
        let mut serials = scattered(5000, 20);
        let hash = |n: u32| hex::encode(Sha256::digest(n.to_be_bytes()));
        let mut map: Vec<_> = (0..2000).map(|n| format!("\"{}\":{n}", hash(n))).collect();
        if changed {
            serials.insert(1);
            map[700] = format!("\"{}\":9", hash(9999));
        }
        let (map, krl) = (map.join(","), STANDARD.encode(listing(&serials).to_bytes()));
        format!("{{\"format\":1,\"map\":{{{map}}},\"later\":[{{\"list\":\"{krl}\"}}]}}\n")
    };
    assert!(cost(file(false).as_bytes(), file(true).as_bytes()) < 300);
}

#[test]
fn a_krl_of_another_encoder_comes_back_as_it_was() {
    let mut appended = listing(&scattered(50, 9)).to_bytes();
    listing(&scattered(5, 1000)).append_to(&mut appended);
    let file = format!(
        "{{\"krl\":\"{}\",\"cut\":\"U1NIS1JMCg\"}}",
        STANDARD.encode(appended)
    );
    cost(b"", file.as_bytes());
}

#[test]
fn bundles_that_differ_too_much_are_only_compressed() {
    let (empty, large) = (Krl::default(), listing(&scattered(20_000, 50)));
    let (base, bundle) = (signed(1, &empty, &empty), signed(2, &empty, &large));
    assert_eq!(difference(&base, &bundle), None);
    let packed = compress(&bundle);
    assert!(packed.len() < bundle.len() / 2);
    assert!(unpack(&packed, b"").unwrap() == bundle);
}

#[test]
fn each_refusal_gives_its_reason() {
    let krl = listing(&scattered(100, 50));
    let [base, bundle] = [1, 2].map(|version| signed(version, &krl, &krl));
    let good = difference(&base, &bundle).unwrap();
    let with = |place: usize, byte: u8| {
        let mut packed = good.clone();
        packed[place] = byte;
        unpack(&packed, &base)
    };
    assert_eq!(unpack(&good, &base).unwrap(), bundle);
    assert_eq!(unpack(&bundle, &base), Err(UnpackError::NotPacked));
    assert_eq!(with(4, 2), Err(UnpackError::UnknownFormat(2)));
    assert_eq!(with(5, 2), Err(UnpackError::Damaged));
    assert_eq!(with(6, !good[6]), Err(UnpackError::WrongHash));
    assert_eq!(unpack(&good, b""), Err(UnpackError::Damaged));
    for length in 4..good.len() {
        assert_eq!(unpack(&good[..length], &base), Err(UnpackError::Damaged));
    }
}

#[test]
fn what_is_unpacked_is_bounded() {
    let base = vec![b'x'; 100_000];
    let copying = |times: u32| {
        let mut steps = Writer::default();
        steps
            .string(&(times * 100_000).to_be_bytes())
            .u32(4)
            .u32(100_000);
        for _ in 1..times {
            steps
                .string(b"")
                .u32(100_000_u32.wrapping_neg())
                .u32(100_000);
        }
        let result = base.repeat(times as usize);
        unpack(&forged(1, steps.as_bytes(), &result), &base).map(|bundle| bundle.len())
    };
    assert_eq!(copying(3), Ok(300_000));
    assert_eq!(copying(4), Err(UnpackError::TooLarge));

    let idle_steps = |bytes: usize| unpack(&forged(1, &vec![0; bytes], b""), &base);
    assert_eq!(idle_steps(256 << 10), Err(UnpackError::Damaged));
    assert_eq!(idle_steps((256 << 10) + 1), Err(UnpackError::TooLarge));

    let zeros = vec![0; Bundle::MAX_BYTES + 1];
    assert_eq!(
        unpack(&forged(0, &zeros, &zeros), b""),
        Err(UnpackError::TooLarge)
    );
}

/// Hosts and portals of different releases must make the same bytes of a list. If this fails, the
/// KRL's encoder has changed, and the packed format needs a new number and a new name in `A-IM`.
#[test]
fn format_1_still_unpacks() {
    let file = |more: &[u64]| {
        let mixed = scattered(3000, 50).union(&SerialSet::from_iter([900_000..=990_000]));
        let mut krl = listing(&mixed.union(&more.iter().copied().collect()));
        krl.ban_key(Fingerprint::of_blob(b"a key"));
        format!("{{\"krl\":\"{}\"}}", STANDARD.encode(krl.to_bytes()))
    };
    let packed = "53434150010133f333cd4325815b46d13a943790b37631215c86a4d40c7b348b2361cf2b952c\
                  4d8ab10d80300c042f1d74cce03158808e9e0d90a0212d6536cb0259264aebd84a9397ee\
                  757a3db001cb2f4f7c65176899b15d46b8bd8cc3585d3c41552bc4e2fe8d473a99d201";
    let packed = hex::decode(packed).unwrap();
    let bundle = unpack(&packed, file(&[]).as_bytes()).unwrap();
    assert!(bundle == file(&[1, 70_001]).as_bytes());
}

fn any_krl() -> impl Strategy<Value = Krl> {
    let runs = vec((1..40_000_u64, 0..3_u64), 0..200);
    (vec((2..5_u8, runs), 0..3), vec(any::<u8>(), 0..4)).prop_map(|(sections, bans)| {
        let mut krl = Krl::default();
        for (seed, runs) in sections {
            let runs = runs
                .into_iter()
                .map(|(first, more)| first..=first + more.pow(6));
            krl.revoke_serials(&issuer(seed), &runs.collect());
        }
        for ban in bans {
            krl.ban_key(Fingerprint::of_blob(&[ban]));
        }
        krl
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(14),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_bundle_comes_back_exactly_or_not_at_all(
        (kept, added, revoked) in (any_krl(), any_krl(), any_krl()),
        (place, flipped) in (any::<prop::sample::Index>(), 1..=255_u8),
    ) {
        let mut grown = kept.clone();
        grown.merge(&added);
        let (one, other) = (signed(1, &kept, &revoked), signed(2, &grown, &kept));
        for (base, bundle) in [(&one, &other), (&other, &one)] {
            for mut packed in [difference(base, bundle).unwrap(), compress(bundle)] {
                prop_assert!(unpack(&packed, base).unwrap() == *bundle);
                prop_assert!(unpack(&packed, bundle).ok().is_none_or(|got| got == *bundle));
                *place.get_mut(&mut packed) ^= flipped;
                prop_assert!(unpack(&packed, base).ok().is_none_or(|got| got == *bundle));
            }
        }
    }

    #[test]
    fn so_does_any_other_file(base in "[ab\"]{0,300}", file in "[ab\"]{0,300}") {
        cost(base.as_bytes(), format!("{file}{base}{file}").as_bytes());
    }
}
