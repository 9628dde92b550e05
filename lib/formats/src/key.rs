use std::{fmt, ops::RangeInclusive, str::FromStr};

use base64::{Engine, engine::general_purpose::STANDARD};
use sha2::{Digest, Sha256, Sha512};
use signature::Verifier;
use ssh_key::{Algorithm, HashAlg, Signature, public::KeyData};

use crate::{
    Fingerprint,
    json::serde_as_text,
    key_type::{KeyType, Size},
    text::quoted,
    wire::{Reader, Truncated, Writer},
};

/// The sizes that OpenSSH takes.
const RSA_BITS: RangeInclusive<usize> = 1024..=16_384;

/// A plain SSH public key, in the encoding that OpenSSH fingerprints.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PublicKey {
    key_type: &'static KeyType,
    blob: Vec<u8>,
}

/// Why bytes are not a usable key or certificate.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// A field runs past the end.
    #[error("the key is cut short; copy the whole line again")]
    Truncated,
    /// The fields are there, and make no sense.
    #[error("the key is damaged: {0}")]
    Malformed(&'static str),
    /// Probably a type newer than this program.
    #[error("the key type {} is not supported; use an Ed25519, ECDSA, RSA or FIDO key", quoted(.0))]
    UnknownType(String),
    /// A certificate where a plain key belongs.
    #[error("this is a certificate; give the public key that it was made for")]
    IsCertificate,
    /// A plain key where a certificate belongs.
    #[error("this is a plain key, not a certificate")]
    NotCertificate,
    /// Past the limit, which is given in bytes.
    #[error("the key or certificate is larger than {0} bytes")]
    TooLarge(usize),
    /// DSA is too weak to sign.
    #[error("DSA keys are too weak to be trusted; make a new key with `ssh-keygen -t ed25519`")]
    Dsa,
    /// An RSA modulus of this many bits is too weak to sign.
    #[error(
        "this RSA key has {0} bits and at least 2048 are needed; make a new key with `ssh-keygen -t ed25519`"
    )]
    ShortRsa(u32),
    /// The signature is not by that key over those bytes, or uses SHA-1.
    #[error("the signature does not verify")]
    BadSignature,
}

impl PublicKey {
    /// The largest key blob. OpenSSH's largest RSA key takes 2 KiB.
    pub const MAX_BYTES: usize = 16 * 1024;

    /// Reads a key in SSH's binary encoding.
    pub fn from_blob(blob: &[u8]) -> Result<Self, KeyError> {
        if blob.len() > Self::MAX_BYTES {
            return Err(KeyError::TooLarge(Self::MAX_BYTES));
        }
        let mut reader = Reader::new(blob);
        let name = reader.string()?;
        if KeyType::of_certificate(name).is_some() {
            return Err(KeyError::IsCertificate);
        }
        let key_type = KeyType::named(name).ok_or_else(|| KeyError::unknown_type(name))?;
        let key = Self::read_fields(key_type, &mut reader)?;
        if !reader.is_empty() {
            return Err(KeyError::Malformed("there are bytes after its end"));
        }
        Ok(key)
    }

    /// Reads a clean `type base64 [comment]` line. People's files go through [`crate::keyfile`].
    pub fn from_line(line: &str) -> Result<Self, KeyError> {
        Self::from_blob(&blob_of_line(line, Self::MAX_BYTES)?)
    }

    /// The binary encoding.
    pub fn blob(&self) -> &[u8] {
        &self.blob
    }

    /// The type's name, such as `ssh-ed25519`.
    pub fn algorithm(&self) -> &'static str {
        self.key_type.name
    }

    /// The size of the curve or modulus.
    pub fn bits(&self) -> u32 {
        match self.key_type.size {
            Size::Fixed(bits) => bits,
            Size::OfField(index) => self.field(index).map_or(0, bit_length),
        }
    }

    /// The fingerprint that `ssh-keygen -l` prints.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of_blob(&self.blob)
    }

    /// Refuses keys that must not be certified: DSA, RSA under 2048 bits, and numbers that are no key.
    pub fn check_strength(&self) -> Result<(), KeyError> {
        let well_formed = match self.algorithm() {
            "ssh-dss" => return Err(KeyError::Dsa),
            "ssh-rsa" if self.bits() < 2048 => return Err(KeyError::ShortRsa(self.bits())),
            "ssh-rsa" => {
                let odd_above_one = |number: &[u8]| {
                    bit_length(number) > 1 && number.last().is_some_and(|low| low & 1 == 1)
                };
                RSA_BITS.contains(&(self.bits() as usize))
                    && [0, 1]
                        .into_iter()
                        .all(|index| self.field(index).is_some_and(odd_above_one))
            }
            "ssh-ed25519" | "sk-ssh-ed25519@openssh.com" => self
                .field(0)
                .and_then(|point| ed25519_dalek::VerifyingKey::try_from(point).ok())
                .is_some_and(|key| !key.is_weak()),
            _ => self.field(1).is_some_and(|point| match self.bits() {
                256 => p256::PublicKey::from_sec1_bytes(point).is_ok(),
                384 => p384::PublicKey::from_sec1_bytes(point).is_ok(),
                _ => p521::PublicKey::from_sec1_bytes(point).is_ok(),
            }),
        };
        well_formed
            .then_some(())
            .ok_or(KeyError::Malformed("its numbers do not make a valid key"))
    }

    /// Checks an SSH-encoded signature by this key.
    pub fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), KeyError> {
        let signature = Signature::try_from(signature).map_err(|_| KeyError::BadSignature)?;
        self.verify_parsed(message, &signature)
    }

    pub(crate) fn verify_parsed(
        &self,
        message: &[u8],
        signature: &Signature,
    ) -> Result<(), KeyError> {
        let Algorithm::Rsa { hash } = signature.algorithm() else {
            let verified = self.key_data()?.verify(message, signature);
            return verified.map_err(|_| KeyError::BadSignature);
        };
        let (scheme, digest) = match hash {
            Some(HashAlg::Sha256) => (
                rsa::Pkcs1v15Sign::new::<Sha256>(),
                Sha256::digest(message).to_vec(),
            ),
            Some(HashAlg::Sha512) => (
                rsa::Pkcs1v15Sign::new::<Sha512>(),
                Sha512::digest(message).to_vec(),
            ),
            _ => return Err(KeyError::BadSignature),
        };
        self.verify_rsa(scheme, &digest, signature.as_bytes())
    }

    /// ssh-key's own check stops at 8,192 bits.
    pub(crate) fn verify_rsa(
        &self,
        scheme: rsa::Pkcs1v15Sign,
        digest: &[u8],
        signature: &[u8],
    ) -> Result<(), KeyError> {
        let data = self.key_data()?;
        let key = data.rsa().ok_or(KeyError::BadSignature)?;
        rsa::PublicKey::new_with_size_limits(key.n().into(), key.e().into(), RSA_BITS)
            .and_then(|key| key.verify(scheme, digest, signature))
            .map_err(|_| KeyError::BadSignature)
    }

    pub(crate) fn from_key_data(data: &KeyData) -> Result<Self, KeyError> {
        let blob = ssh_key::PublicKey::from(data.clone()).to_bytes();
        Self::from_blob(&blob.map_err(|_| KeyError::Malformed("it cannot be encoded"))?)
    }

    pub(crate) fn key_data(&self) -> Result<KeyData, KeyError> {
        ssh_key::PublicKey::from_bytes(&self.blob)
            .map(KeyData::from)
            .map_err(|_| KeyError::Malformed("its numbers do not make a valid key"))
    }

    pub(crate) fn key_type(&self) -> &'static KeyType {
        self.key_type
    }

    /// The encoding after the type's name, as a certificate holds it.
    pub(crate) fn fields(&self) -> &[u8] {
        self.blob
            .get(4 + self.key_type.name.len()..)
            .unwrap_or_default()
    }

    /// Numbers lose their spare leading zeros, as they do in OpenSSH: otherwise one key would have
    /// many fingerprints, and a ban on one of them would not hold.
    pub(crate) fn read_fields(
        key_type: &'static KeyType,
        reader: &mut Reader<'_>,
    ) -> Result<Self, KeyError> {
        let mut blob = Writer::default();
        blob.string(key_type.name.as_bytes());
        for field in key_type.fields {
            blob.string(field.canonical(reader.string()?)?);
        }
        Ok(Self {
            key_type,
            blob: blob.into_bytes(),
        })
    }

    fn field(&self, index: usize) -> Option<&[u8]> {
        let mut reader = Reader::new(self.fields());
        std::iter::from_fn(|| reader.string().ok()).nth(index)
    }
}

impl KeyError {
    pub(crate) fn unknown_type(name: &[u8]) -> Self {
        // Anything else might be a piece of a secret that was given by mistake.
        match str::from_utf8(name) {
            Ok(name)
                if (1..=64).contains(&name.len()) && name.bytes().all(|b| b.is_ascii_graphic()) =>
            {
                Self::UnknownType(name.to_owned())
            }
            _ => Self::Malformed("it does not start with a key type"),
        }
    }
}

impl From<Truncated> for KeyError {
    fn from(_: Truncated) -> Self {
        Self::Truncated
    }
}

impl FromStr for PublicKey {
    type Err = KeyError;

    fn from_str(line: &str) -> Result<Self, KeyError> {
        Self::from_line(line)
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.algorithm(), STANDARD.encode(&self.blob))
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.algorithm(), self.fingerprint())
    }
}

serde_as_text!(PublicKey);

/// Decodes the second word of a line, which must be of the type that the first word names.
pub(crate) fn blob_of_line(line: &str, max_bytes: usize) -> Result<Vec<u8>, KeyError> {
    let mut words = line.split_ascii_whitespace();
    let (name, encoded) = words.next().zip(words.next()).ok_or(KeyError::Truncated)?;
    if encoded.len() > max_bytes.div_ceil(3) * 4 {
        return Err(KeyError::TooLarge(max_bytes));
    }
    let blob = STANDARD
        .decode(encoded)
        .map_err(|_| KeyError::Malformed("it is not valid base64"))?;
    if Reader::new(&blob).string()? != name.as_bytes() {
        return Err(KeyError::Malformed(
            "it is not of the type that its line names",
        ));
    }
    Ok(blob)
}

fn bit_length(number: &[u8]) -> u32 {
    number.iter().fold(0, |bits: u32, byte| match bits {
        0 => 8 - byte.leading_zeros(),
        _ => bits.saturating_add(8),
    })
}
