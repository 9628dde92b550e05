//! The one check of every signature that the CA makes.

use std::sync::Arc;

use sshca_formats::{PublicKey, SignError, Signer};

use super::SharedSigner;

/// A faulty signature is useless at best, and with RSA it gives the key away.
struct Verified<S>(Arc<S>);

pub(super) fn verified<S: Signer + Send + Sync + 'static>(signer: Arc<S>) -> SharedSigner {
    Arc::new(Verified(signer))
}

impl<S: Signer> Signer for Verified<S> {
    fn public_key(&self) -> &PublicKey {
        self.0.public_key()
    }

    fn is_in_memory(&self) -> bool {
        self.0.is_in_memory()
    }

    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, SignError> {
        let (key, signature) = (self.public_key(), self.0.sign(message)?);
        key.verify(message, &signature).map_err(|_| {
            SignError::new(format_args!(
                "the signature made for the key {} does not verify, and was discarded; check the agent, token or machine that holds the key",
                key.fingerprint()
            ))
        })?;
        Ok(signature)
    }
}
