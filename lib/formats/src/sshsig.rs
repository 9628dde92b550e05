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
        // What is verified has an empty `reserved`, so anything there would be unsigned.
        if self.inner.namespace() != namespace || !self.inner.reserved().is_empty() {
            return Err(KeyError::BadSignature);
        }
        let signed = SshSig::signed_data(namespace, self.inner.hash_alg(), message)
            .map_err(|_| KeyError::BadSignature)?;
        self.claimed_signer
            .verify_parsed(&signed, self.inner.signature())
    }
}

#[cfg(test)]
mod tests {
    use base64::{Engine, engine::general_purpose::STANDARD};

    use super::*;
    use crate::{PrivateKey, wire::Writer};

    #[test]
    fn nothing_unsigned_rides_in_the_reserved_field() {
        let key = ssh_key::private::Ed25519Keypair::from_seed(&[7; 32]);
        let key = PrivateKey::try_from(ssh_key::PrivateKey::from(key)).unwrap();
        let signed = SshSig::signed_data("test", HashAlg::Sha512, b"text").unwrap();
        let verdict = |reserved: &[u8]| {
            let mut fields = Writer::default();
            fields.string(key.public_key().blob()).string(b"test");
            fields.string(reserved).string(b"sha512");
            fields.string(&key.sign(&signed).unwrap());
            let body = STANDARD.encode([b"SSHSIG\0\0\0\x01", fields.as_bytes()].concat());
            let lines: Vec<_> = body.as_bytes().chunks(70).collect();
            let end = b"-----END SSH SIGNATURE-----\n";
            let armoured = [BEGIN, &lines.join(&b'\n'), end].join(&b'\n');
            let signature = DetachedSignature::parse(&armoured).unwrap();
            signature.verify("test", b"text")
        };
        assert_eq!(verdict(b""), Ok(()));
        assert_eq!(verdict(b"more"), Err(KeyError::BadSignature));
    }
}
