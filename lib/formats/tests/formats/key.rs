use sshca_formats::{KeyError, PublicKey};

fn blob(fields: &[&[u8]]) -> Vec<u8> {
    fields
        .iter()
        .flat_map(|field| {
            [
                &u32::try_from(field.len()).unwrap().to_be_bytes()[..],
                field,
            ]
            .concat()
        })
        .collect()
}

fn rsa(exponent: &[u8], modulus: &[u8]) -> PublicKey {
    PublicKey::from_blob(&blob(&[b"ssh-rsa", exponent, modulus])).unwrap()
}

#[test]
fn padding_a_number_does_not_give_a_key_another_fingerprint_or_size() {
    let modulus = [&[0][..], &[0xff; 256]].concat();
    let plain = rsa(&[1, 0, 1], &modulus);
    assert_eq!((plain.bits(), plain.check_strength()), (2048, Ok(())));
    assert_eq!(
        rsa(&[0, 0, 1, 0, 1], &[&[0, 0][..], &modulus].concat()).fingerprint(),
        plain.fingerprint()
    );
    assert_eq!(
        rsa(&[1, 0, 1], &[&[0; 9][..], &[0x7f; 256]].concat()).check_strength(),
        Err(KeyError::ShortRsa(2047))
    );
}

#[test]
fn keys_that_anybody_can_sign_for_are_refused() {
    let identity = [&[1][..], &[0; 31]].concat();
    let off_curve = [&[4][..], &[1; 64]].concat();
    for key in [
        rsa(&[1], &[&[0][..], &[0xff; 256]].concat()),
        PublicKey::from_blob(&blob(&[b"ssh-ed25519", &identity])).unwrap(),
        PublicKey::from_blob(&blob(&[b"ecdsa-sha2-nistp256", b"nistp256", &off_curve])).unwrap(),
    ] {
        assert_eq!(
            key.check_strength(),
            Err(KeyError::Malformed("its numbers do not make a valid key"))
        );
    }
}
