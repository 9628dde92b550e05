//! A PK Token keeps its text, and its commitment survives being written and read.

#![no_main]

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use sshca_formats::{PrivateKey, Signer};
use sshca_fuzz::{accepted, key, seed};
use sshca_openpubkey::{Cic, PkToken};

const HEADER: &str = r#"{"alg":"RS256","kid":"1","typ":"JWT"}"#;
const CLAIMS: &str = r#"{"iss":"https://id.example","aud":["a"],"iat":1.5e9,"sub":"\u00e9<"}"#;

libfuzzer_sys::fuzz_target!(init: write_seeds(), |input: &[u8]| {
    check(&String::from_utf8_lossy(input));
    check(&compact(input));
});

fn check(text: &str) {
    if let Some(token) = accepted(PkToken::parse(text)) {
        assert_eq!(token.to_compact(), text);
        let reread = Cic::from_json(token.cic().to_json().as_bytes()).unwrap();
        assert_eq!(reread.key(), token.cic().key());
        assert_eq!(reread.commitment(), token.cic().commitment());
    }
}

/// Each line stands for a part, so that the JSON is mutated rather than its base64.
fn compact(lines: &[u8]) -> String {
    let parts = lines.split(|&byte| byte == b'\n');
    let parts: Vec<_> = parts.map(|part| URL_SAFE_NO_PAD.encode(part)).collect();
    parts.join(":")
}

fn write_seeds() {
    for signer in [key(1), PrivateKey::p256_from_seed(&[1; 32]).unwrap()] {
        let name = signer.public_key().algorithm();
        let cic = Cic::new(signer.public_key(), [2; 32]).unwrap().to_json();
        let cic = cic.replacen('{', r#"{"extra":[1.5,-2e30,null,"\u2028&",{"a":true}],"#, 1);
        let lines = [
            CLAIMS,
            HEADER,
            "one",
            &cic,
            "two",
            r#"{"typ":"COS"}"#,
            "three",
        ]
        .join("\n");
        let text = compact(lines.as_bytes());
        PkToken::parse(&text).unwrap();
        seed(&format!("{name}-lines"), lines);
        seed(name, format!("{text}.e30.e30.AA"));
    }
}
