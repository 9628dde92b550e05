use crate::{KeyError, wire::Truncated};

/// Why a file gives no private key. It never holds any of the file's text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PrivateKeyError {
    /// Not a private key in a known format.
    #[error(
        "it is not a private key in a known format; convert it to OpenSSH's with `ssh-keygen -p -f FILE` or `ssh-keygen -i -f FILE`"
    )]
    Unreadable,
    /// Nothing but white space.
    #[error("it is empty; copy the private key again")]
    Empty,
    /// It starts like a private key, and does not go on like one.
    #[error("the private key is cut off or damaged; copy the file again")]
    Damaged,
    /// Past [`super::PrivateKey::MAX_BYTES`].
    #[error("it is larger than 64 KiB, which no private key is")]
    TooLarge,
    /// It is unclear which key is meant.
    #[error("it holds several private keys; put the one you mean in a file of its own")]
    SeveralKeys,
    /// The public half was given by mistake.
    #[error("it is a public key; give the private key, usually the same name without `.pub`")]
    PublicKey,
    /// An SSH or X.509 certificate was given by mistake.
    #[error("it is a certificate; give the CA's private key")]
    Certificate,
    /// It needs a passphrase.
    #[error("it is protected by a passphrase")]
    Encrypted,
    /// Decryption gave no key. Most formats cannot tell this from damage.
    #[error("the passphrase is wrong, or the file is damaged")]
    WrongPassphrase,
    /// An empty passphrase protects nothing, and OpenSSH takes it for none.
    #[error("the passphrase is empty")]
    EmptyPassphrase,
    /// The cipher or the key derivation is not one that is read here.
    #[error(
        "it is encrypted in a way that is not supported; encrypt a copy anew with `ssh-keygen -p -f FILE`"
    )]
    UnknownEncryption,
    /// A PEM file's cipher or key derivation is one that OpenSSL no longer offers by default.
    #[error(
        "it is encrypted in an obsolete or unknown way; encrypt a copy anew with `openssl pkey -provider legacy -provider default -aes256 -in FILE -out COPY`"
    )]
    LegacyEncryption,
    /// Trying a passphrase would take too much time or memory.
    #[error("its passphrase protection asks for more than {0}; encrypt a copy with a lower cost")]
    TooCostly(&'static str),
    /// Its signatures would not verify.
    #[error("its private half does not belong to its public half; restore the file from a backup")]
    MismatchedHalves,
    /// Only a handle: the secret stays in the device.
    #[error("it is a FIDO key, whose secret stays in the device; use an Ed25519, ECDSA or RSA key")]
    Fido,
    /// The key is of a kind that cannot sign here.
    #[error("a {0} key cannot be a CA key; use Ed25519, ECDSA (P-256, P-384, P-521) or RSA")]
    Unsupported(&'static str),
    /// The key is too weak or damaged.
    #[error(transparent)]
    Key(#[from] KeyError),
}

impl From<Truncated> for PrivateKeyError {
    fn from(_: Truncated) -> Self {
        Self::Damaged
    }
}
