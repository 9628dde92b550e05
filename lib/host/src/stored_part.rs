//! This host's part of the policy, as the fetcher stores it for the module.
//!
//! A line of JSON comes before the part. Its checksum matters because people are looked up
//! lazily: a person whose line was lost would merely seem to be in no group, and escape a denial.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sshca_formats::Fingerprint;
use sshca_policy::{DocumentError, HostPart};
use sshca_system::files::FileError;

use crate::{HostConfig, PolicyFile};

const FORMAT: u32 = 1;

pub struct StoredPart {
    pub part: HostPart,
    /// The root key that signed the document which it was made from.
    pub signer: Fingerprint,
    /// The hash of that document.
    pub document: Fingerprint,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PartError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{} is damaged", .0.display())]
    Damaged(PathBuf),
    #[error("{}: {error}", path.display())]
    Document { path: PathBuf, error: DocumentError },
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    checksum: Fingerprint,
    signer: Fingerprint,
    document: Fingerprint,
}

#[derive(Deserialize)]
struct FormatOnly {
    format: u32,
}

impl StoredPart {
    pub fn load(config: &HostConfig) -> Result<Self, PartError> {
        Self::decode(&PolicyFile::Part.read(config)?, config)
    }

    /// The contents for [`PolicyFile::Part`].
    pub fn to_bytes(&self) -> Result<Vec<u8>, DocumentError> {
        let text = self.part.to_text()?;
        let header = serde_json::to_string(&Header {
            format: FORMAT,
            checksum: Fingerprint::of_blob(text.as_bytes()),
            signer: self.signer,
            document: self.document,
        })?;
        Ok(format!("{header}\n{text}").into_bytes())
    }

    pub(crate) fn decode(file: &[u8], config: &HostConfig) -> Result<Self, PartError> {
        let damaged = || PartError::Damaged(PolicyFile::Part.path(config));
        let unusable = |error| PartError::Document {
            path: PolicyFile::Part.path(config),
            error,
        };
        let lines = str::from_utf8(file).ok().and_then(|it| it.split_once('\n'));
        let (header, text) = lines.ok_or_else(damaged)?;
        let FormatOnly { format } = serde_json::from_str(header).map_err(|_| damaged())?;
        if format != FORMAT {
            return Err(unusable(DocumentError::NewerFormat(format)));
        }
        let header: Header = serde_json::from_str(header).map_err(|_| damaged())?;
        if header.checksum != Fingerprint::of_blob(text.as_bytes()) {
            return Err(damaged());
        }
        Ok(Self {
            part: HostPart::from_text(text).map_err(unusable)?,
            signer: header.signer,
            document: header.document,
        })
    }
}
