//! No bundle verifies but the one that was signed.

#![no_main]

use std::sync::LazyLock;

use sshca_formats::{
    AuditHead, Bundle, Fingerprint, Handover, IdentityDigest, Locks, SerialSet, SignedBundle,
    Signer,
};
use sshca_fuzz::{accepted, key, seed};

static PIN: LazyLock<Fingerprint> = LazyLock::new(|| key(1).public_key().fingerprint());
static SIGNED: LazyLock<Bundle> = LazyLock::new(|| {
    let issuer = key(3).public_key().clone();
    let mut bundle = Bundle {
        version: 7,
        generated_at: 1_700_000_000,
        handovers: vec![Handover::sign(&[*PIN], key(2).public_key(), &key(1)).unwrap()],
        issuers: vec![issuer.clone()],
        token_keys: vec![key(4).public_key().clone()],
        locks: Locks::new(b"seed"),
        audit_head: Some(AuditHead {
            sequence: 9,
            hash: "ab".repeat(32),
        }),
        ..Bundle::default()
    };
    bundle
        .krl
        .revoke_serials(&issuer, &SerialSet::from_iter([1, 3, 900]));
    bundle.revoked.ban_key(key(5).public_key().fingerprint());
    bundle.locks.add(
        "alice",
        [IdentityDigest::of_subject("https://id.example", "1")],
    );
    bundle
});

libfuzzer_sys::fuzz_target!(
    init: {
        seed("signed", SIGNED.sign(&key(2)).unwrap());
        seed("foreign", Bundle::default().sign(&key(6)).unwrap());
    },
    |file: &[u8]| check(file)
);

fn check(file: &[u8]) {
    let Some(signed) = accepted(SignedBundle::parse(file)) else {
        return;
    };
    // Reaches the payload's parser, which no altered file would through `verify`.
    accepted(signed.trust_as_installed());
    if let Some(bundle) = accepted(signed.verify(&PIN)) {
        assert_eq!(bundle, *SIGNED);
    }
}
