//! Getting the signed policy and labels from the source. Nothing here verifies or writes a file.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use sshca_client::{Download, Limits};
use sshca_host::{HostConfig, Source};
use sshca_policy::{Document, LabelStatement};

use crate::error::Error;
use crate::network::download::{http_client, read, route};
use crate::network::portal::Portal;

const PUBLISHED: &str = "ssh/policy";
/// The timer starts no fetch while the last one runs, so a policy must not outlast its period.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(30);

/// Its clones share one connection to the portal.
#[derive(Clone)]
pub(crate) struct PolicySource {
    pub(crate) config: HostConfig,
    portal: Arc<OnceLock<Portal>>,
}

impl PolicySource {
    pub(crate) fn new(config: &HostConfig) -> Self {
        Self {
            config: config.clone(),
            portal: Arc::default(),
        }
    }

    /// Where the policy is, for messages.
    pub(crate) fn location(&self) -> String {
        match (&self.config.source, &self.config.portal) {
            (Source::Directory(directory), _) => directory.join(PUBLISHED).display().to_string(),
            (Source::Url(url), None) => url.join(PUBLISHED).to_string(),
            (Source::Url(url), Some(_)) => url.join("api/v1/hosts/policy").to_string(),
        }
    }

    /// A portal sends only the difference from `held`.
    pub(crate) fn document(&self, held: Option<&[u8]>) -> Result<Vec<u8>, Error> {
        let (config, limits) = (&self.config, self.limits(Document::MAX_BYTES));
        let download = match &config.source {
            Source::Directory(directory) => return read(directory.join(PUBLISHED), limits.timeout),
            Source::Url(_) if config.portal.is_some() => self.portal()?.policy(held, limits)?,
            Source::Url(url) => http_client(config)?
                .get(&url.join(PUBLISHED).with_secrets(), None, limits)
                .map_err(|error| Error::Http {
                    url: route(config, self.location(), &error),
                    error,
                })?,
        };
        Ok(match download {
            Download::Body { bytes, .. } => bytes,
            Download::NotModified => held.unwrap_or_default().to_vec(),
        })
    }

    pub(crate) fn labels(&self) -> Result<Vec<u8>, Error> {
        Ok(self
            .portal()?
            .labels(self.limits(LabelStatement::MAX_BYTES))?)
    }

    fn portal(&self) -> Result<&Portal, Error> {
        if let Some(portal) = self.portal.get() {
            return Ok(portal);
        }
        let portal = Portal::persistent(&self.config)?;
        Ok(self.portal.get_or_init(|| portal))
    }

    fn limits(&self, max_bytes: usize) -> Limits {
        Limits {
            timeout: self.config.timeout.min(LONGEST_TIMEOUT),
            max_bytes: max_bytes as u64,
        }
    }
}
