//! Whatever openssl can write and ssh-keygen can read.

use std::fs;

use base64::{Engine, engine::general_purpose::STANDARD};
use sshca_formats::{Certificate, KeyError, PrivateKey, PrivateKeyError as Error, Signer};

use super::{PASSPHRASE, Workshop, refusal};

const CIPHERS: &str = "$(openssl enc -list | tail -n +2 | sed 's/^-//; s/ -/ /g')";
const PKCS8: &str = "openssl pkcs8 -topk8 -iter 3";

impl Workshop {
    /// Encrypts `key` with `command` for each `$x` in `choices`. It gives the number of files
    /// that ssh-keygen reads, each of which must be read here too.
    fn agrees(&self, choices: &str, command: &str) -> usize {
        let readable = self.run(&format!(
            "for x in {choices}; do
                {command} -in key -passout file:pass -out $x.pem || continue
                if grep -q ENCRYPTED $x.pem && ssh-keygen -yP sesame -f $x.pem >$x.pub; then echo $x; fi
            done"
        ));
        let names = str::from_utf8(&readable).unwrap().lines();
        for name in names.clone() {
            let read = |ending| fs::read(self.0.path().join(format!("{name}.{ending}"))).unwrap();
            let file = read("pem");
            let key = PrivateKey::read(&file, Some(PASSPHRASE)).expect(name);
            let public = String::from_utf8(read("pub")).unwrap();
            assert_eq!(key.public_key().to_string(), public.trim(), "{name}");
            assert_eq!(refusal(&file, None), Error::Encrypted, "{name}");
            assert_eq!(
                refusal(&file, Some(b"other")),
                Error::WrongPassphrase,
                "{name}"
            );
        }
        names.count()
    }
}

#[test]
fn every_dek_info_cipher_is_read() {
    let read = Workshop::new("ecdsa -m PEM").agrees(CIPHERS, "openssl ec -$x");
    assert!(read >= 70, "{read}");
}

#[test]
fn every_pbes2_cipher_is_read() {
    let shop = Workshop::new("ecdsa -m PEM");
    let command = format!("{PKCS8} -v2 $x");
    let read = shop.agrees(CIPHERS, &command);
    assert!(read >= 60, "{read}");

    // Wrapping without padding takes only a key whose length is a multiple of eight.
    shop.run("openssl ecparam -genkey -noout -name secp384r1 | openssl ec -param_enc explicit -no_public -out key");
    let read = shop.agrees("aes128-wrap aes192-wrap aes256-wrap des3-wrap", &command);
    assert!(read >= 3, "{read}");
}

#[test]
fn every_derivation_is_read() {
    let shop = Workshop::new("ecdsa -m PEM");
    let named = |start| format!("$(openssl list -objects | grep -io '^{start}[^ ]*')");
    let schemes = shop.agrees(
        &named("PBE-"),
        &format!("{PKCS8} -provider legacy -provider default -v1 $x"),
    );
    let functions = shop.agrees(
        &named("[id-]*hmac"),
        &format!("{PKCS8} -v2 aes128 -v2prf $x"),
    );
    assert!(schemes >= 2 && functions >= 8, "{schemes}, {functions}");
    let scrypt = "openssl pkcs8 -topk8 -scrypt -scrypt_N 16 -scrypt_r 3 -scrypt_p 2 -v2 $x";
    assert_eq!(shop.agrees("aes192 sm4-ctr", scrypt), 2);
}

#[test]
fn a_pkcs12_passphrase_may_be_in_any_encoding() {
    let shop = Workshop::new("ecdsa -m PEM");
    for passphrase in ["caf\u{e9} \u{1f511}".as_bytes(), b"caf\xe9 noir"] {
        fs::write(shop.0.path().join("pass"), passphrase).unwrap();
        let file = shop.run(&format!(
            "{PKCS8} -v1 PBE-SHA1-3DES -in key -passout file:pass"
        ));
        let key = PrivateKey::read(&file, Some(passphrase)).unwrap();
        assert_eq!(*key.public_key(), shop.public("cat key.pub"));
    }
}

#[test]
fn costly_derivations_are_refused_before_the_passphrase() {
    let shop = Workshop::new("ecdsa -m PEM");
    let iterations = ["0203010000", "0204_00989680", "0204_00989681"];
    for (options, [written, most, too_much], limit) in [
        (
            "-iter 65536 -v2 aes128",
            iterations,
            "10 million PBKDF2 iterations",
        ),
        (
            "-iter 65536 -v1 PBE-SHA1-3DES",
            iterations,
            "10 million PKCS#12 iterations",
        ),
        (
            "-scrypt -scrypt_N 256 -scrypt_r 8 -scrypt_p 1",
            [
                "02020100020108020101",
                "0203_100000020108020101",
                "0203_100000020108020102",
            ],
            "1 GiB of scrypt work",
        ),
    ] {
        let der = shop.run(&format!(
            "openssl pkcs8 -topk8 -in key {options} -passout file:pass -outform DER"
        ));
        let bytes = |digits: &str| hex::decode(digits.replace('_', "")).unwrap();
        let written = bytes(written);
        let at = der
            .windows(written.len())
            .position(|found| found == written)
            .unwrap();
        let with = |cost| {
            // The salt's eight bytes come just before, and give up one to the longer number.
            assert_eq!(der[at - 10..at - 8], [4, 8]);
            let parts = [
                &der[..at - 9],
                &[7],
                &der[at - 7..at],
                &bytes(cost),
                &der[at + written.len()..],
            ];
            let label = "ENCRYPTED PRIVATE KEY-----";
            let body = STANDARD.encode(parts.concat());
            refusal(
                format!("-----BEGIN {label}\n{body}\n-----END {label}").as_bytes(),
                None,
            )
        };
        assert_eq!(with(most), Error::Encrypted, "{options}");
        assert_eq!(with(too_much), Error::TooCostly(limit));
    }
}

#[test]
fn multi_prime_rsa_signs_after_it_is_stored() {
    for (primes, bits) in [(3, 2048), (4, 4096)] {
        let shop = Workshop::new("ed25519");
        shop.run(&format!("openssl genrsa -primes {primes} -out key {bits}"));
        let public = shop.public("ssh-keygen -yf key");
        let key = PrivateKey::read(&shop.run("cat key"), None).unwrap();
        let stored = key.to_openssh_encrypted(PASSPHRASE, &[7; 32]).unwrap();
        fs::write(shop.0.path().join("stored"), &stored).unwrap();
        let converted = shop.run(
            "chmod 600 stored; ssh-keygen -qp -P sesame -N '' -f stored >&2
            ssh-keygen -yf key >key.pub; ssh-keygen -qs stored -I id key.pub; ssh-keygen -Lf key-cert.pub >&2
            ssh-keygen -qp -N '' -f key >&2; grep -q OPENSSH key; cat key",
        );
        for key in [
            PrivateKey::read(stored.as_bytes(), Some(PASSPHRASE)),
            PrivateKey::from_openssh(&converted),
        ] {
            let signature = key.unwrap().sign(b"message").unwrap();
            assert!(signature[4..].starts_with(b"rsa-sha2-512"));
            public.verify(b"message", &signature).unwrap();
        }
    }
}

/// Reading includes a test signature.
#[test]
fn rsa_with_the_most_primes_is_read() {
    let shop = Workshop::new("ed25519");
    let file = shop.run("openssl genrsa -primes 5 -out key 8192; cat key");
    let key = PrivateKey::read(&file, None).unwrap();
    assert_eq!(*key.public_key(), shop.public("ssh-keygen -yf key"));
}

#[test]
fn rsa_numbers_that_do_not_belong_together_are_refused() {
    for primes in [2, 3] {
        let shop = Workshop::new("ed25519");
        shop.run(&format!("openssl genrsa -primes {primes} -out key 2048"));
        shop.reads("cat key", false);
        let mut der = shop.run("openssl rsa -in key -traditional -outform DER");
        // Within the private exponent.
        der[400] ^= 1;
        let label = "RSA PRIVATE KEY-----";
        let file = format!(
            "-----BEGIN {label}\n{}\n-----END {label}",
            STANDARD.encode(der)
        );
        assert_eq!(refusal(file.as_bytes(), None), Error::MismatchedHalves);
    }
}

#[test]
fn an_rsa_exponent_has_at_most_33_bits() {
    let shop = Workshop::new("ed25519");
    let generate = "openssl genpkey -algorithm rsa -pkeyopt rsa_keygen_pubexp";
    shop.reads(&format!("{generate}:0x1ffffffff | tee key"), false);
    let file = shop.run(&format!("{generate}:0x200000001"));
    assert_eq!(
        refusal(&file, None),
        Error::Unsupported("large-exponent RSA")
    );
}

#[test]
fn signatures_by_rsa_over_8192_bits_verify() {
    let shop = Workshop::new("ed25519");
    shop.run("openssl genrsa -primes 5 -out big 8320");
    for algorithm in ["rsa-sha2-256", "rsa-sha2-512"] {
        let sign = format!("ssh-keygen -qs big -t {algorithm} -I id key.pub; cat key-cert.pub");
        let line = String::from_utf8(shop.run(&sign)).unwrap();
        let mut blob = STANDARD.decode(line.split(' ').nth(1).unwrap()).unwrap();
        let verdict = |blob: &[u8]| Certificate::from_blob(blob).unwrap().verify_signature();
        assert_eq!(verdict(&blob), Ok(()));
        *blob.last_mut().unwrap() ^= 1;
        assert_eq!(verdict(&blob), Err(KeyError::BadSignature));
    }
}
