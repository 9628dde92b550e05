mod error;
#[cfg(feature = "key-import")]
mod import;
mod rsa_key;

use std::fmt;

use signature::{SignatureEncoding as _, Signer as _};
use ssh_key::{
    LineEnding, Signature,
    private::{EcdsaKeypair, KeypairData},
};
use zeroize::Zeroizing;

pub use self::error::PrivateKeyError;
use crate::{PublicKey, SignError, Signer, wire::Writer};

/// A private key in memory. It is wiped when dropped and never printed.
pub struct PrivateKey {
    inner: ssh_key::PrivateKey,
    prepared: Prepared,
    public: PublicKey,
}

/// What would be slow to derive again for each signature.
enum Prepared {
    Ed25519(Box<ed25519_dalek::SigningKey>),
    Rsa(Box<rsa::pkcs1v15::SigningKey<sha2::Sha512>>),
    Ecdsa,
}

impl PrivateKey {
    /// The largest private key file.
    pub const MAX_BYTES: usize = 64 * 1024;

    /// The Ed25519 key with this seed, which must be fresh random bytes.
    pub fn ed25519_from_seed(seed: &[u8; 32]) -> Result<Self, PrivateKeyError> {
        Self::try_from(ssh_key::PrivateKey::from(
            ssh_key::private::Ed25519Keypair::from_seed(seed),
        ))
    }

    /// The P-256 key with this scalar, which must be fresh random bytes. One in 2³² is refused.
    pub fn p256_from_seed(seed: &[u8; 32]) -> Result<Self, PrivateKeyError> {
        let secret = p256::SecretKey::from_slice(seed).map_err(|_| PrivateKeyError::Damaged)?;
        Self::try_from(ssh_key::PrivateKey::from(EcdsaKeypair::NistP256 {
            public: secret.public_key().into(),
            private: secret.into(),
        }))
    }

    /// Reads an OpenSSH private key file that has no passphrase. Unlike [`PrivateKey::read`], it
    /// leaves the file's size to the caller, and makes no test signature.
    pub fn from_openssh(file: &[u8]) -> Result<Self, PrivateKeyError> {
        Self::try_from(
            ssh_key::PrivateKey::from_openssh(file).map_err(|_| PrivateKeyError::Unreadable)?,
        )
    }

    /// The key as an OpenSSH file.
    pub fn to_openssh(&self) -> Result<Zeroizing<String>, PrivateKeyError> {
        self.inner
            .to_openssh(LineEnding::LF)
            .map_err(|_| PrivateKeyError::Unreadable)
    }
}

impl TryFrom<ssh_key::PrivateKey> for PrivateKey {
    type Error = PrivateKeyError;

    fn try_from(inner: ssh_key::PrivateKey) -> Result<Self, PrivateKeyError> {
        let public = PublicKey::from_key_data(inner.public_key().key_data())?;
        public.check_strength()?;
        let prepared = match inner.key_data() {
            KeypairData::Ed25519(pair) => Prepared::Ed25519(Box::new((&pair.private).into())),
            KeypairData::Rsa(pair) => {
                let largest = rsa::BoxedUint::from(rsa::PublicKey::MAX_PUB_EXPONENT);
                if rsa::BoxedUint::from(pair.public().e()) > largest {
                    return Err(PrivateKeyError::Unsupported("large-exponent RSA"));
                }
                let key = rsa_key::from_pair(pair).ok_or(PrivateKeyError::MismatchedHalves)?;
                Prepared::Rsa(Box::new(rsa::pkcs1v15::SigningKey::new(key)))
            }
            KeypairData::Ecdsa(_) => Prepared::Ecdsa,
            KeypairData::Encrypted(_) => return Err(PrivateKeyError::Encrypted),
            _ => return Err(PrivateKeyError::Unsupported(public.algorithm())),
        };
        Ok(Self {
            inner,
            prepared,
            public,
        })
    }
}

impl Signer for PrivateKey {
    fn public_key(&self) -> &PublicKey {
        &self.public
    }

    fn is_in_memory(&self) -> bool {
        true
    }

    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, SignError> {
        let mut blob = Writer::default();
        match &self.prepared {
            Prepared::Ed25519(key) => {
                blob.string(b"ssh-ed25519")
                    .string(&key.sign(message).to_bytes());
            }
            Prepared::Rsa(key) => {
                let signature = key.try_sign(message).map_err(SignError::new)?;
                blob.string(b"rsa-sha2-512").string(&signature.to_bytes());
            }
            Prepared::Ecdsa => {
                let signature: Signature = self
                    .inner
                    .key_data()
                    .try_sign(message)
                    .map_err(SignError::new)?;
                return Vec::try_from(signature).map_err(SignError::new);
            }
        }
        Ok(blob.into_bytes())
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PrivateKey({:?})", self.public)
    }
}
