//! `credentials.json`: what lets this host call its portal. Only root can read it.

use serde::{Deserialize, Serialize};
use sshca_client::Secret;
use sshca_formats::Fingerprint;
use sshca_formats::time::{DAY, HOUR};
use sshca_host::{HostConfig, HostFile};
use sshca_policy::LabelStatement;
use sshca_system::{files, now};

use super::PortalError;
use crate::error::Error;

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 4 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Credentials {
    format: u32,
    /// The only portal that they are ever sent to.
    portal: String,
    client_id: String,
    pub(super) refresh_token: Secret,
    pub(super) access: Access,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Access {
    pub(super) token: Secret,
    pub(super) expires_at: u64,
}

#[derive(Deserialize)]
struct FormatOnly {
    format: u32,
}

impl Credentials {
    pub(super) fn new(
        config: &HostConfig,
        client_id: &str,
        refresh_token: Secret,
        access: Access,
    ) -> Self {
        Self {
            format: FORMAT,
            portal: config.source.to_string(),
            client_id: client_id.to_owned(),
            refresh_token,
            access,
        }
    }

    /// Refuses credentials that were issued by another portal or to another client.
    pub(crate) fn load(config: &HostConfig) -> Result<Self, PortalError> {
        let path = config.credentials_path();
        let unusable =
            |problem: &str| PortalError::Credentials(format!("{} {problem}", path.display()));
        let bytes = files::read_trusted(&path, MAX_BYTES)
            .map_err(|error| PortalError::Credentials(error.to_string()))?;
        // The parser's own message could quote a token.
        let damaged = |_| unusable("is damaged");
        let FormatOnly { format } = serde_json::from_slice(&bytes).map_err(damaged)?;
        if format != FORMAT {
            return Err(unusable(&format!(
                "has format {format}, and this program reads format {FORMAT}"
            )));
        }
        let credentials: Self = serde_json::from_slice(&bytes).map_err(damaged)?;
        let client_id = config.portal.as_ref().map(|portal| &portal.client_id);
        if credentials.portal != config.source.to_string()
            || Some(&credentials.client_id) != client_id
        {
            return Err(unusable("is for another portal or client id"));
        }
        Ok(credentials)
    }

    /// What ties a statement of labels to this registration.
    pub(crate) fn holder(&self) -> Fingerprint {
        LabelStatement::holder_of(self.refresh_token.expose())
    }

    pub(crate) fn to_file(&self, config: &HostConfig) -> Result<HostFile, Error> {
        let contents = serde_json::to_vec(self)?;
        Ok(HostFile::new(config.credentials_path(), contents, 0o600))
    }
}

impl Access {
    pub(super) fn new(token: Secret, expires_in: Option<u64>) -> Self {
        let expires_at = now().saturating_add(expires_in.unwrap_or(HOUR).min(DAY));
        Self { token, expires_at }
    }
}
