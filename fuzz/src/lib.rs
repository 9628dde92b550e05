//! What the fuzz targets share.

use std::{env, fmt::Display, fs, path::Path};

use sshca_formats::{PrivateKey, text::is_unprintable};

/// The same key in every run, so that a saved input fails again.
pub fn key(seed: u8) -> PrivateKey {
    PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap()
}

/// Adds a seed that no outside program can make, if `run.sh` has named a directory for it.
pub fn seed(name: &str, contents: impl AsRef<[u8]>) {
    if let Some(dir) = env::var_os("SSHCA_FUZZ_SEEDS") {
        fs::write(Path::new(&dir).join(name), contents).unwrap();
    }
}

/// The value, if any. A refusal must be fit for a log.
pub fn accepted<T>(result: Result<T, impl Display>) -> Option<T> {
    result.map_err(assert_printable).ok()
}

/// Input must not reach a log or a terminal as control characters.
pub fn assert_printable(message: impl Display) {
    let message = message.to_string();
    assert!(
        !message.contains(is_unprintable),
        "unprintable: {message:?}"
    );
}
