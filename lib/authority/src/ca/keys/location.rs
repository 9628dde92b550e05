//! What stands in `keys/` for a key that lives elsewhere.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sshca_agent::Agent;
use sshca_formats::{PublicKey, SignError, Signer};

use super::pkcs11::Pkcs11Key;
use crate::model::CustodyError;

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum Location {
    Agent { socket: Option<PathBuf> },
    Pkcs11(Pkcs11Key),
}

#[derive(Serialize, Deserialize)]
struct Record<L> {
    format: u64,
    location: L,
}

impl Location {
    /// `None` if the file is not such a record, and so should be the key itself.
    pub(super) fn parse(file: &[u8], path: &Path) -> Result<Option<Self>, CustodyError> {
        if !file.trim_ascii_start().starts_with(b"{") {
            return Ok(None);
        }
        let bad = |error| bad_location(path, error);
        let record: Record<serde_json::Value> = serde_json::from_slice(file).map_err(bad)?;
        if record.format > FORMAT {
            return Err(CustodyError::NewerLocation(path.to_owned(), record.format));
        }
        serde_json::from_value(record.location)
            .map(Some)
            .map_err(bad)
    }

    pub(super) fn to_file(&self, path: &Path) -> Result<String, CustodyError> {
        serde_json::to_string_pretty(&Record {
            format: FORMAT,
            location: self,
        })
        .map(|text| text + "\n")
        .map_err(|error| bad_location(path, error))
    }
}

fn bad_location(path: &Path, error: serde_json::Error) -> CustodyError {
    CustodyError::BadLocation(path.to_owned(), error.to_string())
}

pub(super) struct AgentSigner {
    agent: Agent,
    key: PublicKey,
}

impl AgentSigner {
    pub(super) fn open(socket: Option<&Path>, key: &PublicKey) -> Result<Self, CustodyError> {
        let agent = socket.map_or_else(Agent::from_environment, |socket| Ok(Agent::at(socket)))?;
        if !agent
            .identities()?
            .iter()
            .any(|held| held.blob == key.blob())
        {
            return Err(CustodyError::NotInAgent(key.fingerprint()));
        }
        Ok(Self {
            agent,
            key: key.clone(),
        })
    }
}

impl Signer for AgentSigner {
    fn public_key(&self) -> &PublicKey {
        &self.key
    }

    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, SignError> {
        self.agent.sign(&self.key, message).map_err(SignError::new)
    }
}
