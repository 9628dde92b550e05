//! A public key file, in any form, gives a clean comment and a key whose line reads back.

#![no_main]

use sshca_formats::{
    PublicKey,
    keyfile::{self, KeyOrCertificate},
};
use sshca_fuzz::accepted;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Some(KeyOrCertificate::Key(found)) = accepted(keyfile::read_key_or_certificate(file)) {
        assert!(!found.comment.contains(char::is_control));
        check(&found.key);
    }
    if let Some(key) = accepted(PublicKey::from_blob(file)) {
        check(&key);
    }
});

fn check(key: &PublicKey) {
    accepted(key.check_strength());
    assert_eq!(PublicKey::from_line(&key.to_string()).unwrap(), *key);
}
