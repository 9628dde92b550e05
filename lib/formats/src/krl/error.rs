use super::protocol::{FORMAT_VERSION, MAX_BITMAP_BITS};
use crate::KeyError;
use crate::text::quoted;
use crate::wire::Truncated;

/// Why some bytes are not a KRL that sshd can be given.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages describe the variants")]
pub enum KrlError {
    /// sshd takes an empty file for "nothing is revoked", but it is far more often a failed copy.
    #[error("the KRL is empty (zero bytes); even one that revokes nothing has a header")]
    Empty,
    #[error("not a KRL: it does not start with \"SSHKRL\"")]
    NotAKrl,
    #[error("the KRL has format version {0}, and only version {FORMAT_VERSION} is known")]
    UnsupportedVersion(u32),
    #[error("the KRL has more than {limit} {what}")]
    TooLarge { what: &'static str, limit: usize },
    #[error("the KRL is cut short")]
    Truncated,
    #[error("the KRL has stray bytes after {0}")]
    TrailingBytes(&'static str),
    #[error("the KRL has a section of unknown type {0}")]
    UnknownSection(u8),
    #[error("the KRL has a certificate subsection of unknown type {0}")]
    UnknownSubsection(u8),
    #[error("the KRL needs the unknown extension {}", quoted(.0))]
    CriticalExtension(String),
    #[error("the KRL has a NUL character inside {0}")]
    NulInText(&'static str),
    #[error("the KRL names a CA or signing key that cannot be used: {0}")]
    BadKey(KeyError),
    #[error("the KRL has a fingerprint of {found} bytes where {expected} are expected")]
    FingerprintLength { expected: usize, found: usize },
    #[error("the KRL lists serial 0, which OpenSSH refuses")]
    SerialZero,
    #[error("the KRL has a serial range that runs backwards, from {first} to {last}")]
    BackwardRange { first: u64, last: u64 },
    #[error("the KRL has a serial bitmap of over {MAX_BITMAP_BITS} bits, which OpenSSH refuses")]
    BitmapTooLarge,
    #[error("the KRL has a serial bitmap that is a negative number")]
    BitmapNegative,
    #[error("the KRL has a serial bitmap that runs past the largest serial")]
    BitmapWraps,
    #[error("the KRL's own signature is wrong")]
    BadSignature,
    #[error("the KRL is signed by a key that it revokes")]
    SignerRevoked,
}

impl From<Truncated> for KrlError {
    fn from(_: Truncated) -> Self {
        Self::Truncated
    }
}
