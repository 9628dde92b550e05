//! The root key's word on one registered host's labels.

use serde::{Deserialize, Serialize};
use sshca_formats::{Fingerprint, HostName, SignError, SignedText, Signer, json::decimal};

use crate::{
    DocumentError, Labels,
    document::{decode_versioned, verified},
};

const FORMAT: u32 = 1;
const NAMESPACE: &str = "labels@sshca";

/// A registered host's labels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LabelStatement {
    /// The name that the host was approved under.
    pub host: HostName,
    /// Ties it to one registration: see [`LabelStatement::holder_of`].
    pub holder: Fingerprint,
    /// 0 for the labels that the host was approved with. It grows with each change.
    #[serde(with = "decimal")]
    pub version: u64,
    /// The highest version of any host's labels when it was signed. It shows that the statement is
    /// later than the changes which a [`Document`](crate::Document) no longer lists.
    #[serde(with = "decimal")]
    pub as_of: u64,
    /// With `name` and `group` among them.
    pub labels: Labels,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    statement: T,
}

impl LabelStatement {
    /// The largest file.
    pub const MAX_BYTES: usize = 256 << 10;

    /// What `holder` is for the host that has this refresh token.
    pub fn holder_of(refresh_token: &str) -> Fingerprint {
        let hash = Fingerprint::of_blob(refresh_token.as_bytes());
        Self::holder_by_hash(&base16ct::lower::encode_string(hash.as_bytes()))
    }

    /// The same from the token's SHA-256 in hexadecimal, which is all that the ledger has.
    pub fn holder_by_hash(hash: &str) -> Fingerprint {
        Fingerprint::of_blob(format!("{NAMESPACE} {hash}").as_bytes())
    }

    /// The file, signed by the root key.
    pub fn sign(&self, root: &dyn Signer) -> Result<Vec<u8>, SignError> {
        let (format, statement) = (FORMAT, self);
        let line = serde_json::to_string(&Versioned { format, statement });
        SignedText::sign(NAMESPACE, line.map_err(SignError::new)? + "\n", root)
    }

    /// The contents, and the key that signed them. The caller decides whether that key counts,
    /// and whether it is the holder.
    pub fn verify(file: &[u8]) -> Result<(Self, Fingerprint), DocumentError> {
        let signed = verified(NAMESPACE, file, Self::MAX_BYTES)?;
        let Versioned { statement, .. } = decode_versioned(signed.text, FORMAT)?;
        Ok((statement, signed.signer))
    }
}
