//! A token has one spelling, and none verifies but the one that was signed.

#![no_main]

use std::sync::LazyLock;

use sshca_formats::{Fingerprint, HostName, PublicKey, Service, Signer, Token, TokenUse};
use sshca_fuzz::{accepted, key, seed};

const NOW: u64 = 1_700_000_000;

static HOST: LazyLock<HostName> = LazyLock::new(|| "web1".parse().unwrap());
static KEYS: LazyLock<[PublicKey; 1]> = LazyLock::new(|| [key(1).public_key().clone()]);
static SIGNED: LazyLock<String> = LazyLock::new(|| {
    let token = Token::sign(&attempt(), 5, NOW + 60, [2; 10], &key(1)).unwrap();
    token.expose().to_string()
});

libfuzzer_sys::fuzz_target!(init: seed("signed", &*SIGNED), |answer: &[u8]| {
    check(&String::from_utf8_lossy(answer));
});

fn check(answer: &str) {
    if let Some(token) = accepted(Token::parse(answer)) {
        assert_eq!(*token.expose(), answer.trim());
        let verified = accepted(token.verify(&*KEYS, &attempt(), NOW));
        assert_eq!(verified.is_some(), answer.trim() == *SIGNED);
    }
}

fn attempt() -> TokenUse<'static> {
    TokenUse {
        fingerprint: Fingerprint::from_bytes([3; 32]),
        serial: 7,
        account: "alice",
        host: &HOST,
        service: Service::Sudo,
    }
}
