use std::{collections::BTreeMap, fmt, str::FromStr};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};
use sha1::{Digest, Sha1};

use crate::{
    KeyError, PublicKey, SignError, Signer,
    json::serde_as_text,
    key::blob_of_line,
    key_type::KeyType,
    wire::{Reader, Writer},
};

/// What precedes a SHA-1 digest in a PKCS#1 signature (RFC 8017, section 9.2).
const SHA1_DIGEST_INFO: &[u8] = b"\x30\x21\x30\x09\x06\x05\x2b\x0e\x03\x02\x1a\x05\x00\x04\x14";

/// An OpenSSH certificate. Parsing checks its shape only: nothing here is trusted until
/// [`Certificate::verify_signature`] has passed and the issuer is known.
///
/// It reads all that sshd accepts, text that is not UTF-8 included, since a login with somebody
/// else's certificate has to be recognised as that.
#[derive(Clone, PartialEq, Eq)]
pub struct Certificate {
    blob: Vec<u8>,
    signed_length: usize,
    terms: CertificateTerms,
    raw_key_id: Vec<u8>,
    issuer: PublicKey,
    signature: Vec<u8>,
}

/// Whether a certificate is for a person or a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CertificateKind {
    /// Shown by a client to sshd.
    User,
    /// Shown by sshd to a client.
    Host,
}

/// What a certificate says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CertificateTerms {
    /// The key that is certified.
    pub key: PublicKey,
    /// The number by which it is revoked.
    pub serial: u64,
    /// User or host.
    pub kind: CertificateKind,
    /// The name that sshd logs.
    pub key_id: String,
    /// The accounts or host names that it is good for.
    pub principals: Vec<String>,
    /// The first valid second.
    pub valid_after: u64,
    /// The first second that is no longer valid.
    pub valid_before: u64,
    /// Restrictions. A flag has an empty value.
    pub critical_options: BTreeMap<String, String>,
    /// Permissions. A flag has an empty value.
    pub extensions: BTreeMap<String, String>,
}

impl Certificate {
    /// The largest certificate: all that fits in an SSH packet.
    pub const MAX_BYTES: usize = 256 * 1024;
    /// OpenSSH reads no more principals than this.
    pub const MAX_PRINCIPALS: usize = 256;

    /// Signs `terms`. The nonce must be fresh random bytes.
    pub fn sign(
        terms: &CertificateTerms,
        nonce: [u8; 32],
        issuer: &dyn Signer,
    ) -> Result<Self, SignError> {
        let mut principals = Writer::default();
        for principal in &terms.principals {
            principals.string(principal.as_bytes());
        }
        let mut blob = Writer::default();
        blob.string(terms.key.key_type().certificate_name.as_bytes())
            .string(&nonce)
            .raw(terms.key.fields())
            .u64(terms.serial)
            .u32(terms.kind.code())
            .string(terms.key_id.as_bytes())
            .string(principals.as_bytes())
            .u64(terms.valid_after)
            .u64(terms.valid_before)
            .string(&write_options(&terms.critical_options))
            .string(&write_options(&terms.extensions))
            .string(&[])
            .string(issuer.public_key().blob());
        let signature = issuer.sign(blob.as_bytes())?;
        blob.string(&signature);
        Self::from_blob(blob.as_bytes()).map_err(SignError::new)
    }

    /// Reads a certificate in SSH's binary encoding.
    pub fn from_blob(blob: &[u8]) -> Result<Self, KeyError> {
        if blob.len() > Self::MAX_BYTES {
            return Err(KeyError::TooLarge(Self::MAX_BYTES));
        }
        let mut reader = Reader::new(blob);
        let name = reader.string()?;
        if KeyType::named(name).is_some() {
            return Err(KeyError::NotCertificate);
        }
        let key_type = KeyType::of_certificate(name).ok_or_else(|| KeyError::unknown_type(name))?;
        let _nonce = reader.string()?;
        let key = PublicKey::read_fields(key_type, &mut reader)?;
        let serial = reader.u64()?;
        let kind = CertificateKind::from_code(reader.u32()?)?;
        let raw_key_id = reader.string()?;
        let terms = CertificateTerms {
            key,
            serial,
            kind,
            key_id: lossy(raw_key_id),
            principals: read_principals(reader.string()?)?,
            valid_after: reader.u64()?,
            valid_before: reader.u64()?,
            critical_options: read_options(reader.string()?)?,
            extensions: read_options(reader.string()?)?,
        };
        let _reserved = reader.string()?;
        let issuer = PublicKey::from_blob(reader.string()?)?;
        let signed_length = blob.len() - reader.rest().len();
        let signature = reader.string()?.to_vec();
        if !reader.is_empty() {
            return Err(KeyError::Malformed("there are bytes after its end"));
        }
        Ok(Self {
            blob: blob.to_vec(),
            signed_length,
            terms,
            raw_key_id: raw_key_id.to_vec(),
            issuer,
            signature,
        })
    }

    /// Reads a clean `type base64 [comment]` line. People's files go through [`crate::keyfile`].
    pub fn from_line(line: &str) -> Result<Self, KeyError> {
        Self::from_blob(&blob_of_line(line, Self::MAX_BYTES)?)
    }

    /// The binary encoding.
    pub fn blob(&self) -> &[u8] {
        &self.blob
    }

    /// Everything that the certificate says.
    pub fn terms(&self) -> &CertificateTerms {
        &self.terms
    }

    /// The key that is certified.
    pub fn key(&self) -> &PublicKey {
        &self.terms.key
    }

    /// The number by which it is revoked.
    pub fn serial(&self) -> u64 {
        self.terms.serial
    }

    /// The name that sshd logs. Bytes that are not UTF-8 show as U+FFFD.
    pub fn key_id(&self) -> &str {
        &self.terms.key_id
    }

    /// The key ID as it was signed.
    pub(crate) fn raw_key_id(&self) -> &[u8] {
        &self.raw_key_id
    }

    /// The CA key that the certificate claims to be signed by.
    pub fn issuer(&self) -> &PublicKey {
        &self.issuer
    }

    /// The algorithm that its signature names, such as `rsa-sha2-512`.
    pub fn signature_algorithm(&self) -> Option<String> {
        Reader::new(&self.signature).string().ok().map(lossy)
    }

    /// Whether `now` lies within its validity.
    pub fn is_valid_at(&self, now: u64) -> bool {
        (self.terms.valid_after..self.terms.valid_before).contains(&now)
    }

    /// Checks that [`Certificate::issuer`] signed it.
    pub fn verify_signature(&self) -> Result<(), KeyError> {
        let signed = self
            .blob
            .get(..self.signed_length)
            .ok_or(KeyError::Truncated)?;
        self.issuer.verify(signed, &self.signature)
    }

    /// The same, but RSA with SHA-1 passes too. That is for keeping a record of an old
    /// certificate, and never for letting anybody in.
    pub fn verify_signature_of_any_age(&self) -> Result<(), KeyError> {
        let mut signature = Reader::new(&self.signature);
        if signature.string()? != b"ssh-rsa" {
            return self.verify_signature();
        }
        let signed = self
            .blob
            .get(..self.signed_length)
            .ok_or(KeyError::Truncated)?;
        let digest_info = [SHA1_DIGEST_INFO, &Sha1::digest(signed)].concat();
        let scheme = rsa::Pkcs1v15Sign::new_unprefixed();
        self.issuer
            .verify_rsa(scheme, &digest_info, signature.string()?)
    }
}

impl CertificateKind {
    /// `user` or `host`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Host => "host",
        }
    }

    fn code(self) -> u32 {
        match self {
            Self::User => 1,
            Self::Host => 2,
        }
    }

    fn from_code(code: u32) -> Result<Self, KeyError> {
        [Self::User, Self::Host]
            .into_iter()
            .find(|kind| kind.code() == code)
            .ok_or(KeyError::Malformed(
                "it is neither a user nor a host certificate",
            ))
    }
}

impl FromStr for Certificate {
    type Err = KeyError;

    fn from_str(line: &str) -> Result<Self, KeyError> {
        Self::from_line(line)
    }
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {}",
            self.key().key_type().certificate_name,
            STANDARD.encode(&self.blob)
        )
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Certificate")
            .field("terms", &self.terms)
            .field("issuer", &self.issuer)
            .finish_non_exhaustive()
    }
}

serde_as_text!(Certificate);

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn read_principals(bytes: &[u8]) -> Result<Vec<String>, KeyError> {
    let mut reader = Reader::new(bytes);
    let mut principals = Vec::new();
    while !reader.is_empty() {
        if principals.len() == Certificate::MAX_PRINCIPALS {
            return Err(KeyError::Malformed("it has more than 256 principals"));
        }
        principals.push(lossy(reader.string()?));
    }
    Ok(principals)
}

fn read_options(bytes: &[u8]) -> Result<BTreeMap<String, String>, KeyError> {
    let mut reader = Reader::new(bytes);
    let mut options = BTreeMap::new();
    while !reader.is_empty() {
        let name = lossy(reader.string()?);
        let data = reader.string()?;
        // A value is a string inside the data; other CAs' own options may hold anything.
        let mut inner = Reader::new(data);
        let value = inner
            .string()
            .ok()
            .filter(|_| inner.is_empty())
            .unwrap_or(data);
        options.insert(name, lossy(value));
    }
    Ok(options)
}

fn write_options(options: &BTreeMap<String, String>) -> Vec<u8> {
    let mut list = Writer::default();
    for (name, value) in options {
        let mut data = Writer::default();
        if !value.is_empty() {
            data.string(value.as_bytes());
        }
        list.string(name.as_bytes()).string(data.as_bytes());
    }
    list.into_bytes()
}
