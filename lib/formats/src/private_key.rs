use std::fmt;

use signature::Signer as _;
use ssh_key::{HashAlg, LineEnding, Signature, private::KeypairData};
use zeroize::Zeroizing;

use crate::{KeyError, PublicKey, SignError, Signer, wire::Writer};

/// A private key in memory. It is wiped when dropped and never printed.
pub struct PrivateKey {
    inner: ssh_key::PrivateKey,
    /// Deriving this again for each signature would halve the speed.
    ed25519: Option<ed25519_dalek::SigningKey>,
    public: PublicKey,
}

/// Why a file gives no private key. It never holds any of the file's text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PrivateKeyError {
    /// Not a private key in a known format.
    #[error("it is not an OpenSSH private key; convert it with `ssh-keygen -p -f FILE`")]
    Unreadable,
    /// It needs a passphrase.
    #[error("it is protected by a passphrase")]
    Encrypted,
    /// The key is of a kind that cannot sign here.
    #[error("a {0} key cannot be a CA key; use Ed25519, ECDSA or RSA")]
    Unsupported(&'static str),
    /// The key is too weak or damaged.
    #[error(transparent)]
    Key(#[from] KeyError),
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

    /// Reads an OpenSSH private key file that has no passphrase.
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
        let ed25519 = match inner.key_data() {
            KeypairData::Ed25519(pair) => Some(ed25519_dalek::SigningKey::from(&pair.private)),
            KeypairData::Ecdsa(_) | KeypairData::Rsa(_) => None,
            KeypairData::Encrypted(_) => return Err(PrivateKeyError::Encrypted),
            _ => return Err(PrivateKeyError::Unsupported(public.algorithm())),
        };
        Ok(Self {
            inner,
            ed25519,
            public,
        })
    }
}

impl Signer for PrivateKey {
    fn public_key(&self) -> &PublicKey {
        &self.public
    }

    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, SignError> {
        if let Some(key) = &self.ed25519 {
            let mut signature = Writer::default();
            signature
                .string(b"ssh-ed25519")
                .string(&key.sign(message).to_bytes());
            return Ok(signature.into_bytes());
        }
        let signature: Signature = match self.inner.key_data() {
            KeypairData::Rsa(pair) => (pair, Some(HashAlg::Sha512)).try_sign(message),
            other => other.try_sign(message),
        }
        .map_err(SignError::new)?;
        Vec::try_from(signature).map_err(SignError::new)
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PrivateKey({:?})", self.public)
    }
}
