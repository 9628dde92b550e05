//! The signed document that carries a policy to hosts. docs/reference/formats.md describes it.

use serde::{Deserialize, Serialize};
use sshca_formats::{
    Fingerprint, HostName, PolicyReference, SignError, SignedText, Signer, json::decimal,
    text::printable,
};

use crate::{Prefix, Roster, Rules};

const FORMAT: u32 = 1;
const NAMESPACE: &str = "policy@sshca";

/// A policy as hosts get it: its rules, and the people with their groups.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    /// The version that an administrator applied.
    pub version: u64,
    /// The version of the first bundle that names it. Unlike `version`, it also grows when a group
    /// or a label changes, and it alone orders documents.
    pub revision: u64,
    /// What owner principals begin with.
    pub prefix: Prefix,
    /// Secret from the public, so that the bundle's hash of the document tells them nothing.
    pub salt: String,
    /// The trusted issuers whose keys were imported. Whoever has a copy can sign any owner principal.
    pub imported_issuers: Vec<Fingerprint>,
    /// The hosts whose labels have changed lately.
    pub relabelled: Relabelled,
    /// The rules and denials.
    pub rules: Rules,
    /// The people.
    pub roster: Roster,
}

/// Tells a registered host whether it must ask for its labels again.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Relabelled {
    /// Hosts with the version of their labels, oldest first. Versions grow across the fleet.
    pub hosts: Vec<(HostName, u64)>,
    /// The highest version that no longer fits into that list, or 0.
    pub forgotten: u64,
}

/// Why a file is not an acceptable policy document, or statement of labels.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DocumentError {
    /// Past its limit.
    #[error("it is larger than is allowed")]
    TooLarge,
    /// Some other file, or one that was cut off or altered.
    #[error("it has no signature that verifies, so it is damaged or is some other file")]
    BadSignature,
    /// Made by a later release.
    #[error("it has format {0}, which is newer than this program; upgrade sshca here")]
    NewerFormat(u32),
    /// Not well-formed.
    #[error("it is malformed: {}", printable(.0))]
    Malformed(String),
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    #[serde(with = "decimal")]
    version: u64,
    #[serde(with = "decimal")]
    revision: u64,
    prefix: Prefix,
    salt: String,
    imported_issuers: Vec<Fingerprint>,
    relabelled: Relabelled,
}

impl Document {
    /// The largest file.
    pub const MAX_BYTES: usize = 64 << 20;

    /// The file, signed by the root key. Hosts refuse one over [`Self::MAX_BYTES`].
    pub fn sign(&self, root: &dyn Signer) -> Result<Vec<u8>, SignError> {
        let header = Header {
            format: FORMAT,
            version: self.version,
            revision: self.revision,
            prefix: self.prefix.clone(),
            salt: self.salt.clone(),
            imported_issuers: self.imported_issuers.clone(),
            relabelled: self.relabelled.clone(),
        };
        let text = join(&header, &self.rules, &self.roster).map_err(SignError::new)?;
        SignedText::sign(NAMESPACE, text, root)
    }

    /// The contents, and the key that signed them. The caller decides whether that key counts.
    pub fn verify(file: &[u8]) -> Result<(Self, Fingerprint), DocumentError> {
        let signed = verified(NAMESPACE, file, Self::MAX_BYTES)?;
        let (header, rules, roster): (Header, _, _) = split(signed.text, FORMAT)?;
        let document = Self {
            version: header.version,
            revision: header.revision,
            prefix: header.prefix,
            salt: header.salt,
            imported_issuers: header.imported_issuers,
            relabelled: header.relabelled,
            rules,
            roster,
        };
        Ok((document, signed.signer))
    }

    /// How a bundle names `file`, which is this document as it was signed.
    pub fn reference(&self, file: &[u8]) -> PolicyReference {
        PolicyReference::new(self.version, self.revision, self.prefix.to_string(), file)
    }
}

impl Relabelled {
    /// The version that the host's labels have at least, if the list says.
    pub fn version_of(&self, host: &HostName) -> Option<u64> {
        let entry = self.hosts.iter().find(|(name, _)| name == host);
        entry.map(|(_, version)| *version)
    }

    /// The version of the last change to any host's labels. A host that has got its labels since it
    /// saw this value must ask again only if it is listed, or once `forgotten` is higher.
    pub fn newest(&self) -> u64 {
        let listed = self.hosts.iter().map(|(_, version)| *version);
        listed.fold(self.forgotten, u64::max)
    }
}

impl From<serde_json::Error> for DocumentError {
    fn from(error: serde_json::Error) -> Self {
        Self::Malformed(error.to_string())
    }
}

pub(crate) fn verified<'a>(
    namespace: &str,
    file: &'a [u8],
    limit: usize,
) -> Result<SignedText<'a>, DocumentError> {
    if file.len() > limit {
        return Err(DocumentError::TooLarge);
    }
    SignedText::verify(namespace, file).ok_or(DocumentError::BadSignature)
}

/// A line for the header, a line for the rules, and a line for each person.
pub(crate) fn join(
    header: &impl Serialize,
    rules: &impl Serialize,
    roster: &Roster,
) -> Result<String, DocumentError> {
    let (header, rules) = (
        serde_json::to_string(header)?,
        serde_json::to_string(rules)?,
    );
    Ok(format!("{header}\n{rules}\n{}", roster.0))
}

pub(crate) fn split<'a, H: Deserialize<'a>, R: Deserialize<'a>>(
    text: &'a str,
    format: u32,
) -> Result<(H, R, Roster), DocumentError> {
    let mut parts = text.splitn(3, '\n');
    let mut next = || parts.next().unwrap_or_default();
    let header = decode_versioned(next(), format)?;
    Ok((
        header,
        serde_json::from_str(next())?,
        Roster(next().to_owned()),
    ))
}

pub(crate) fn decode_versioned<'a, T: Deserialize<'a>>(
    line: &'a str,
    known: u32,
) -> Result<T, DocumentError> {
    #[derive(Deserialize)]
    struct FormatOnly {
        format: u32,
    }

    match serde_json::from_str(line)? {
        FormatOnly { format } if format == known => Ok(serde_json::from_str(line)?),
        FormatOnly { format } if format > known => Err(DocumentError::NewerFormat(format)),
        FormatOnly { format } => Err(DocumentError::Malformed(format!("it has format {format}"))),
    }
}
