//! Detached signatures in the format of `ssh-keygen -Y sign`.

use ssh_key::{HashAlg, LineEnding, Signature, SshSig};

use crate::{KeyError, PublicKey, SignError, Signer};

pub(crate) const BEGIN: &[u8] = b"-----BEGIN SSH SIGNATURE-----";

/// The armoured signature of `message`.
pub(crate) fn sign(
    namespace: &str,
    message: &[u8],
    signer: &dyn Signer,
) -> Result<String, SignError> {
    let hash = HashAlg::Sha512;
    let signed = SshSig::signed_data(namespace, hash, message).map_err(SignError::new)?;
    let signature =
        Signature::try_from(signer.sign(&signed)?.as_slice()).map_err(SignError::new)?;
    let key = signer.public_key().key_data().map_err(SignError::new)?;
    SshSig::new(key, namespace, hash, signature)
        .and_then(|signature| signature.to_pem(LineEnding::LF))
        .map_err(SignError::new)
}

/// A signature that has been read and not yet checked.
pub(crate) struct DetachedSignature {
    inner: SshSig,
    claimed_signer: PublicKey,
}

impl DetachedSignature {
    pub(crate) fn parse(armoured: &[u8]) -> Result<Self, KeyError> {
        let inner = SshSig::from_pem(armoured).map_err(|_| KeyError::BadSignature)?;
        let claimed_signer = PublicKey::from_key_data(inner.public_key())?;
        Ok(Self {
            inner,
            claimed_signer,
        })
    }

    pub(crate) fn claimed_signer(&self) -> &PublicKey {
        &self.claimed_signer
    }

    pub(crate) fn verify(&self, namespace: &str, message: &[u8]) -> Result<(), KeyError> {
        if self.inner.namespace() != namespace || !self.inner.reserved().is_empty() {
            return Err(KeyError::BadSignature);
        }
        let signed = SshSig::signed_data(namespace, self.inner.hash_alg(), message)
            .map_err(|_| KeyError::BadSignature)?;
        self.claimed_signer
            .verify_parsed(&signed, self.inner.signature())
    }
}
