use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use sshca_formats::{
    Fingerprint, HostName, PrivateKey, Service, Signer, Token, TokenError, TokenUse,
};

const NOW: u64 = 1_800_000_000;

fn signer(seed: u8) -> PrivateKey {
    PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap()
}

fn granted(host: &HostName) -> TokenUse<'_> {
    TokenUse {
        fingerprint: Fingerprint::from_bytes([1; 32]),
        serial: 7,
        account: "alice",
        host,
        service: Service::Sshd,
    }
}

fn issue(granted: &TokenUse<'_>, expires_at: u64) -> String {
    Token::sign(granted, 5, expires_at, [9; 10], &signer(1))
        .unwrap()
        .expose()
        .to_string()
}

fn verdict(text: &str, attempt: &TokenUse<'_>, now: u64) -> Result<u64, TokenError> {
    let keys = [signer(2), signer(1)].map(|key| key.public_key().clone());
    Ok(Token::parse(text)?.verify(&keys, attempt, now)?.serial())
}

#[test]
fn each_difference_in_use_has_its_own_reason() {
    let [web, same_web, db] = ["web", "WEB.", "db"].map(|name| name.parse::<HostName>().unwrap());
    let good = granted(&web);
    let token = issue(&good, NOW + 600);
    for (attempt, expected) in [
        (good, Ok(7)),
        (
            TokenUse {
                host: &same_web,
                serial: 5,
                ..good
            },
            Ok(7),
        ),
        (
            TokenUse {
                fingerprint: Fingerprint::from_bytes([2; 32]),
                ..good
            },
            Err(TokenError::OtherKey),
        ),
        (
            TokenUse { serial: 4, ..good },
            Err(TokenError::OtherCertificate),
        ),
        (
            TokenUse { serial: 8, ..good },
            Err(TokenError::OtherCertificate),
        ),
        (
            TokenUse {
                account: "Alice",
                ..good
            },
            Err(TokenError::OtherAccount),
        ),
        (TokenUse { host: &db, ..good }, Err(TokenError::OtherHost)),
        (
            TokenUse {
                service: Service::Sudo,
                ..good
            },
            Err(TokenError::OtherService),
        ),
    ] {
        assert_eq!(verdict(&token, &attempt, NOW), expected);
    }
    assert_eq!(verdict(&token, &good, NOW + 599), Ok(7));
    assert_eq!(verdict(&token, &good, NOW + 600), Err(TokenError::Expired));
    assert_eq!(
        verdict(&token, &good, NOW - 86_400),
        Err(TokenError::FromTheFuture)
    );
    assert_eq!(verdict(" \n", &good, NOW), Err(TokenError::Empty));
    assert_eq!(
        Token::parse(&token).unwrap().verify(&[], &good, NOW).err(),
        Some(TokenError::BadSignature)
    );
}

#[test]
fn no_character_can_be_changed_or_dropped() {
    let host = "web".parse().unwrap();
    let good = granted(&host);
    let token = issue(&good, NOW + 600);
    for index in 0..token.len() {
        let mut altered = token.clone();
        altered.replace_range(
            index..=index,
            if &token[index..=index] == "A" {
                "B"
            } else {
                "A"
            },
        );
        assert!(
            matches!(
                verdict(&altered, &good, NOW),
                Err(TokenError::BadSignature | TokenError::Malformed)
            ),
            "{index}"
        );
        assert!(
            matches!(
                verdict(&token[..index], &good, NOW),
                Err(TokenError::Empty | TokenError::Malformed)
            ),
            "{index}"
        );
    }
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_token_fits_on_a_line(account in ".{1,255}", host in "[a-z]{1,253}", serial in 5..=u64::MAX) {
        let host = host.parse().unwrap();
        let granted = TokenUse { account: &account, serial, ..granted(&host) };
        let token = issue(&granted, NOW + 3600);
        prop_assert!(token.len() <= 200 && token.bytes().all(|byte| byte.is_ascii_graphic()));
        prop_assert_eq!(verdict(&token, &granted, NOW), Ok(serial));
    }
}
