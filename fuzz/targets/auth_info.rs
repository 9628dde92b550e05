//! Nothing before it in `SSH_AUTH_INFO_0` hides a key, and no line gives more than one.

#![no_main]

use std::sync::LazyLock;

use sshca_formats::{PublicKey, Signer};
use sshca_fuzz::key;
use sshca_host::fuzzing::auth_info;

static KEY: LazyLock<PublicKey> = LazyLock::new(|| key(1).public_key().clone());

libfuzzer_sys::fuzz_target!(|earlier: &[u8]| {
    let text = format!("{}\npublickey {}\n", String::from_utf8_lossy(earlier), *KEY);
    let blobs = auth_info(&text);
    assert_eq!(blobs.last(), Some(&Some(KEY.blob().to_vec())));
    assert!(blobs.len() <= text.lines().count());
});
