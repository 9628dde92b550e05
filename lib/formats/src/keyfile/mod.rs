//! Reads public keys and certificates in the forms in which people bring them.
//!
//! Whatever does not change the key is forgiven. Anything that leaves in doubt which key is
//! meant, or that would drop a restriction, is refused by name.

mod blob;
mod comment;
pub(crate) mod decode;
mod error;
mod layout;
mod openssh;
mod pem;
mod putty;
mod rfc4716;

pub use error::KeyFileError;

use crate::{Certificate, PublicKey};

/// The largest file that is read. The largest certificate fits, even saved as UTF-16.
pub const MAX_BYTES: usize = 1024 * 1024;

/// A public key and the comment that came with it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyFile {
    /// The key, however weak.
    pub key: PublicKey,
    /// One trimmed line without control characters; empty if the file has no comment.
    pub comment: String,
    /// The file is not in a Unicode encoding, so the comment was read as Windows-1252 and may
    /// be garbled.
    pub comment_is_guessed: bool,
}

/// What a file turned out to hold.
#[derive(Clone, Debug)]
pub enum KeyOrCertificate {
    /// A plain public key.
    Key(KeyFile),
    /// A certificate whose signature has not been checked.
    Certificate(Box<Certificate>),
}

/// Reads the one public key in a file. Weak keys are read too: see [`PublicKey::check_strength`].
pub fn read_public_key(bytes: &[u8]) -> Result<KeyFile, KeyFileError> {
    match read_key_or_certificate(bytes)? {
        KeyOrCertificate::Key(file) => Ok(file),
        KeyOrCertificate::Certificate(_) => Err(KeyFileError::CertificateInsteadOfKey),
    }
}

/// Reads the one certificate in a file, without checking its signature.
pub fn read_certificate(bytes: &[u8]) -> Result<Certificate, KeyFileError> {
    match read_key_or_certificate(bytes)? {
        KeyOrCertificate::Key(_) => Err(KeyFileError::KeyInsteadOfCertificate),
        KeyOrCertificate::Certificate(certificate) => Ok(*certificate),
    }
}

/// Reads a file that holds either one public key or one certificate.
pub fn read_key_or_certificate(bytes: &[u8]) -> Result<KeyOrCertificate, KeyFileError> {
    if bytes.len() > MAX_BYTES {
        return Err(KeyFileError::TooLarge);
    }
    let Entry { blob, comment } = layout::only_entry(&decode::to_text(bytes))?;
    let (outline, _) = blob::measure(&blob)?;
    if outline.is_certificate {
        let certificate = Certificate::from_blob(&blob).map_err(KeyFileError::Invalid)?;
        return Ok(KeyOrCertificate::Certificate(Box::new(certificate)));
    }
    Ok(KeyOrCertificate::Key(KeyFile {
        key: PublicKey::from_blob(&blob).map_err(KeyFileError::Invalid)?,
        comment: comment::clean(&comment),
        comment_is_guessed: !comment.is_ascii() && decode::is_legacy_encoded(bytes),
    }))
}

/// What every form of file comes down to.
struct Entry {
    /// The key or certificate in SSH wire format, not yet checked.
    blob: Vec<u8>,
    comment: String,
}
