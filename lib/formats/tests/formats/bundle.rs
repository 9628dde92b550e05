use sshca_formats::{
    Bundle, BundleError, Fingerprint, PrivateKey, SerialSet, SignedBundle, Signer,
};

fn key(seed: u8) -> PrivateKey {
    PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap()
}

fn sample() -> (Bundle, Vec<u8>, Fingerprint) {
    let (root, issuer) = (key(1), key(2).public_key().clone());
    let mut bundle = Bundle {
        version: u64::MAX,
        generated_at: 5,
        issuers: vec![issuer.clone()],
        token_keys: vec![key(3).public_key().clone()],
        ..Bundle::default()
    };
    bundle
        .krl
        .revoke_serials(&issuer, &SerialSet::from_iter([1, 2]));
    bundle
        .revoked
        .revoke_serials(&issuer, &SerialSet::from_iter([2]));
    let file = bundle.sign(&root).unwrap();
    (bundle, file, root.public_key().fingerprint())
}

fn open(file: &[u8], pin: &Fingerprint) -> Result<Bundle, BundleError> {
    SignedBundle::parse(file)?.verify(pin)
}

#[test]
fn only_the_pinned_key_can_sign_a_bundle() {
    let (bundle, file, pin) = sample();
    assert_eq!(open(&file, &pin).unwrap(), bundle);
    let by_the_issuer = bundle.sign(&key(2)).unwrap();
    assert!(matches!(
        open(&by_the_issuer, &pin),
        Err(BundleError::WrongSigner { .. })
    ));
}

#[test]
fn every_cut_and_every_changed_byte_of_the_payload_is_refused() {
    let (_, file, pin) = sample();
    for end in 1..file.len() - 1 {
        assert!(
            matches!(open(&file[..end], &pin), Err(BundleError::Truncated)),
            "{end}"
        );
    }
    for index in 0..=file.iter().position(|&byte| byte == b'\n').unwrap() {
        let mut altered = file.clone();
        altered[index] ^= 1;
        assert!(
            matches!(
                open(&altered, &pin),
                Err(BundleError::BadSignature | BundleError::NotABundle)
            ),
            "{index}"
        );
    }
}

#[test]
fn a_later_format_is_named_and_later_members_are_skipped() {
    let (bundle, file, _) = sample();
    let text = String::from_utf8(file).unwrap();
    let read = |text: String| {
        SignedBundle::parse(text.as_bytes())
            .unwrap()
            .trust_as_installed()
    };
    assert_eq!(
        read(text.replace("\"format\":1", "\"format\":1,\"later\":[]")).unwrap(),
        bundle
    );
    assert!(matches!(
        read(
            text.replace("\"format\":1", "\"format\":2")
                .replace("issuers", "renamed")
        ),
        Err(BundleError::NewerFormat(2))
    ));
}
