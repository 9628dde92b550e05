//! The methods of [`PrivateKey`] that need the formats and ciphers of sshca-key-import.

use sshca_key_import::{ImportError, PrivateKeyFile};
use zeroize::Zeroizing;

use super::{PrivateKey, PrivateKeyError};
use crate::{
    KeyError, PublicKey, Signer,
    keyfile::{self, KeyOrCertificate},
};

impl PrivateKey {
    /// Reads the one private key in a file, and checks that its halves belong together.
    ///
    /// A passphrase that the file does not need is ignored.
    pub fn read(file: &[u8], passphrase: Option<&[u8]>) -> Result<Self, PrivateKeyError> {
        if file.len() > Self::MAX_BYTES {
            return Err(PrivateKeyError::TooLarge);
        }
        let text = keyfile::decode::to_text(file);
        if text.trim().is_empty() {
            return Err(PrivateKeyError::Empty);
        }
        let found = PrivateKeyFile::find(file, &text).map_err(reason)?;
        let found = found.ok_or_else(|| mistaken(file))?;
        if let Some(public) = found.public_half().map_err(reason)? {
            check_public_half(&public)?;
        }
        let key = Self::try_from(found.open(passphrase).map_err(reason)?)?;
        key.check_halves()?;
        Ok(key)
    }

    /// The key as an OpenSSH file under a passphrase. `random` must be fresh random bytes.
    pub fn to_openssh_encrypted(
        &self,
        passphrase: &[u8],
        random: &[u8; 32],
    ) -> Result<Zeroizing<String>, PrivateKeyError> {
        if passphrase.is_empty() {
            return Err(PrivateKeyError::EmptyPassphrase);
        }
        sshca_key_import::encrypt(&self.inner, passphrase, random)
            .map_err(|_| PrivateKeyError::Unreadable)
    }

    fn check_halves(&self) -> Result<(), PrivateKeyError> {
        const MESSAGE: &[u8] = b"sshca key check";

        self.sign(MESSAGE)
            .ok()
            .and_then(|signature| self.public.verify(MESSAGE, &signature).ok())
            .ok_or(PrivateKeyError::MismatchedHalves)
    }
}

/// Refuses a key that could never sign, before anyone is asked for its passphrase.
fn check_public_half(blob: &[u8]) -> Result<(), PrivateKeyError> {
    let public = PublicKey::from_blob(blob)?;
    if public.algorithm().starts_with("sk-") {
        return Err(PrivateKeyError::Fido);
    }
    Ok(public.check_strength()?)
}

/// Names what was given in place of a private key.
fn mistaken(file: &[u8]) -> PrivateKeyError {
    match keyfile::read_key_or_certificate(file) {
        Ok(KeyOrCertificate::Key(_)) => PrivateKeyError::PublicKey,
        Ok(KeyOrCertificate::Certificate(_)) | Err(keyfile::KeyFileError::X509Certificate) => {
            PrivateKeyError::Certificate
        }
        Err(_) => PrivateKeyError::Unreadable,
    }
}

fn reason(error: ImportError) -> PrivateKeyError {
    match error {
        ImportError::Unreadable => PrivateKeyError::Unreadable,
        ImportError::Damaged => PrivateKeyError::Damaged,
        ImportError::SeveralKeys => PrivateKeyError::SeveralKeys,
        ImportError::Encrypted => PrivateKeyError::Encrypted,
        ImportError::WrongPassphrase => PrivateKeyError::WrongPassphrase,
        ImportError::UnknownEncryption => PrivateKeyError::UnknownEncryption,
        ImportError::LegacyEncryption => PrivateKeyError::LegacyEncryption,
        ImportError::TooCostly(limit) => PrivateKeyError::TooCostly(limit),
        ImportError::MismatchedHalves => PrivateKeyError::MismatchedHalves,
        ImportError::Unsupported(kind) => PrivateKeyError::Unsupported(kind),
        ImportError::Dsa => KeyError::Dsa.into(),
    }
}
