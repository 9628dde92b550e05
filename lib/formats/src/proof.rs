//! Proof of holding a private key: `<milliseconds>.<fingerprint>.<base64 of an armoured SSHSIG>`.

use std::{fmt, str::FromStr};

use base64::{Engine, engine::general_purpose::STANDARD};
use sha2::{Digest, Sha256};

use crate::{
    Fingerprint, PublicKey, SignError, Signer,
    sshsig::{self, DetachedSignature},
};

/// A key's signature over the time and its own fingerprint. Parsing checks its shape only.
///
/// It names no server and no request, so whoever accepts one must remember its [`Proof::id`]
/// until [`Proof::expires_at`], and refuse it from then on by its age.
pub struct Proof {
    message: String,
    encoded_signature: String,
    made_at_millis: u64,
    fingerprint: Fingerprint,
    signature: DetachedSignature,
}

/// Why a proof was not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProofError {
    /// Past [`Proof::MAX_BYTES`].
    #[error("the proof is larger than {} bytes", Proof::MAX_BYTES)]
    TooLarge,
    /// Not three parts of the right kinds.
    #[error("the proof is not of the form <milliseconds>.<fingerprint>.<signature>")]
    Malformed,
    /// Its fingerprint or its signer is not the key in question.
    #[error("the proof was made for another key")]
    OtherKey,
    /// Made too long ago, or in the future.
    #[error(
        "the proof's time is more than {} seconds from the server's; check both clocks",
        Proof::MAX_SKEW
    )]
    OutOfTime,
    /// The signature is wrong, or in another namespace.
    #[error("the proof's signature does not verify")]
    BadSignature,
}

impl Proof {
    /// The longest proof. One by OpenSSH's largest RSA key takes 8 KiB.
    pub const MAX_BYTES: usize = 16 * 1024;
    /// How many seconds a proof's time may lie either side of the verifier's.
    pub const MAX_SKEW: u64 = 90;
    /// The SSHSIG namespace on `/api/v3`.
    pub const NAMESPACE_V3: &str = "proof-of-possession@com.github.serverless-ssh-ca.andrewheberle";
    /// The SSHSIG namespace on `/api/v2`.
    pub const NAMESPACE_V2: &str = "file";
    /// The SSHSIG namespace in which a workload asks that its certificate be revoked.
    pub const NAMESPACE_LOGOUT: &str = "workload-logout@sshca";

    /// Proves that `signer` holds its key. The time is in Unix milliseconds.
    pub fn make(signer: &dyn Signer, namespace: &str, now_millis: u64) -> Result<Self, SignError> {
        let message = format!("{now_millis}.{}", signer.public_key().fingerprint());
        let armoured = sshsig::sign(namespace, message.as_bytes(), signer)?;
        Self::parse(&format!("{message}.{}", STANDARD.encode(armoured))).map_err(SignError::new)
    }

    /// Reads a proof, without believing it.
    pub fn parse(text: &str) -> Result<Self, ProofError> {
        if text.len() > Self::MAX_BYTES {
            return Err(ProofError::TooLarge);
        }
        Self::from_parts(text).ok_or(ProofError::Malformed)
    }

    /// Checks that the holder of `key` made it in `namespace`, close to `now` in Unix seconds.
    pub fn verify(&self, key: &PublicKey, namespace: &str, now: u64) -> Result<(), ProofError> {
        if self.fingerprint != key.fingerprint() || self.signature.claimed_signer() != key {
            return Err(ProofError::OtherKey);
        }
        if self.made_at().abs_diff(now) > Self::MAX_SKEW {
            return Err(ProofError::OutOfTime);
        }
        self.signature
            .verify(namespace, self.message.as_bytes())
            .map_err(|_| ProofError::BadSignature)
    }

    /// What to remember a used proof by. It covers the time and the key and leaves out the
    /// signature, of which anybody can make another valid spelling.
    pub fn id(&self) -> [u8; 32] {
        Sha256::new()
            .chain_update(self.made_at_millis.to_be_bytes())
            .chain_update(self.fingerprint.as_bytes())
            .finalize()
            .into()
    }

    /// The first Unix second in which it is too old to verify.
    pub fn expires_at(&self) -> u64 {
        self.made_at().saturating_add(Self::MAX_SKEW + 1)
    }

    fn made_at(&self) -> u64 {
        self.made_at_millis / 1000
    }

    fn from_parts(text: &str) -> Option<Self> {
        let (message, encoded_signature) = text.rsplit_once('.')?;
        let (time, fingerprint) = message.split_once('.')?;
        if !time.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        Some(Self {
            message: message.to_owned(),
            encoded_signature: encoded_signature.to_owned(),
            made_at_millis: time.parse().ok()?,
            fingerprint: fingerprint.parse().ok()?,
            signature: DetachedSignature::parse(&STANDARD.decode(encoded_signature).ok()?).ok()?,
        })
    }
}

impl FromStr for Proof {
    type Err = ProofError;

    fn from_str(text: &str) -> Result<Self, ProofError> {
        Self::parse(text)
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.message, self.encoded_signature)
    }
}

/// Leaves out the signature, which is a credential until it has been used.
impl fmt::Debug for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Proof({}, {})", self.made_at_millis, self.fingerprint)
    }
}
