//! A private key that is imported can be stored, and then reads back as the same key.

#![no_main]

use base64::{Engine, engine::general_purpose::STANDARD};
use sshca_formats::{PrivateKey, Signer};
use sshca_fuzz::accepted;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let file = armoured(input).map_or_else(|| input.to_vec(), String::into_bytes);
    // A file may rightly ask for many seconds of key derivation, which would look like a hang.
    // These two forms have a fixed cost.
    let is_cheap = file.starts_with(b"PuTTY-User-Key-File-2:")
        || file.starts_with(b"-----BEGIN EC PRIVATE KEY-----\nProc-Type:");
    let passphrase = is_cheap.then_some(&b"passphrase"[..]);
    if let Some(key) = accepted(PrivateKey::read(&file, passphrase)) {
        let reread = PrivateKey::from_openssh(key.to_openssh().unwrap().as_bytes()).unwrap();
        assert_eq!(reread.public_key(), key.public_key());
    }
});

/// `@LABEL@BYTES` stands for a PEM block, so that the bytes are mutated rather than their base64.
fn armoured(input: &[u8]) -> Option<String> {
    let mut parts = input.strip_prefix(b"@")?.splitn(2, |&byte| byte == b'@');
    let label = str::from_utf8(parts.next()?).ok()?;
    let body = STANDARD.encode(parts.next()?);
    Some(format!(
        "-----BEGIN {label}-----\n{body}\n-----END {label}-----\n"
    ))
}
