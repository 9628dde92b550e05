//! Lines of text with their SSHSIG after them, as the root key signs what is not a bundle.

use crate::{
    Fingerprint, SignError, Signer,
    sshsig::{self, DetachedSignature},
};

/// It has room for the largest RSA keys.
const MAX_SIGNATURE_BYTES: usize = 64 << 10;

/// Text whose signature holds. Whether the signer counts is for the reader to decide.
#[non_exhaustive]
pub struct SignedText<'a> {
    /// What was signed.
    pub text: &'a str,
    /// The key that signed it.
    pub signer: Fingerprint,
}

impl<'a> SignedText<'a> {
    /// The file for `text`, which ends with a line feed.
    pub fn sign(namespace: &str, text: String, signer: &dyn Signer) -> Result<Vec<u8>, SignError> {
        let signature = sshsig::sign(namespace, text.as_bytes(), signer)?;
        Ok((text + &signature).into_bytes())
    }

    /// `None` unless the file ends with a good signature of all before it, in `namespace`.
    pub fn verify(namespace: &str, file: &'a [u8]) -> Option<Self> {
        let mut windows = file.windows(sshsig::BEGIN.len());
        let start = windows.rposition(|window| window == sshsig::BEGIN)?;
        let (text, armoured) = file.split_at_checked(start)?;
        if armoured.len() > MAX_SIGNATURE_BYTES {
            return None;
        }
        let signature = DetachedSignature::parse(armoured).ok()?;
        signature.verify(namespace, text).ok()?;
        Some(Self {
            text: str::from_utf8(text).ok()?,
            signer: signature.claimed_signer().fingerprint(),
        })
    }
}
