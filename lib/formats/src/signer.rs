use std::fmt;

use crate::PublicKey;

/// Something that holds a private key. This is the seam between what is signed and where keys
/// live: a file, an agent or a hardware module.
pub trait Signer {
    /// The key that its signatures verify under.
    fn public_key(&self) -> &PublicKey;

    /// An SSH-encoded signature over `message`. RSA keys sign with `rsa-sha2-512`.
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, SignError>;

    /// Whether signing is arithmetic alone, which any number of threads may do at once.
    fn is_in_memory(&self) -> bool {
        false
    }
}

/// A signer could not sign.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("signing failed: {0}")]
pub struct SignError(String);

impl SignError {
    /// Wraps the cause.
    pub fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }
}
