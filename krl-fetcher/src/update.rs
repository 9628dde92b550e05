//! Whether an offered bundle may replace what a host has. Only versions count, never a clock.

use sshca_formats::Bundle;
use sshca_host::{HostConfig, VerifiedBundle};

use crate::download::location;
use crate::error::Error;
use crate::record::Record;

/// What a host has from its root key, at one moment.
pub(crate) struct Held {
    /// `None` if the stored bundle is missing or damaged.
    pub(crate) bundle: Option<VerifiedBundle>,
    /// The highest version accepted. The record remembers it when the bundle is lost.
    pub(crate) version: u64,
}

impl Held {
    pub(crate) fn new(
        config: &HostConfig,
        bundle: Option<VerifiedBundle>,
        record: &Record,
    ) -> Self {
        let stored = bundle.as_ref().map(|bundle| bundle.contents().version);
        let version = stored.max(record.version(config)).unwrap_or(0);
        Self { bundle, version }
    }

    /// Whether `offered` has to be installed; an error if it must not be.
    pub(crate) fn needs(&self, offered: &Bundle, config: &HostConfig) -> Result<bool, Error> {
        let version = offered.version;
        if version < self.version {
            let location = location(config);
            return Err(Error::Older {
                location,
                offered: version,
                installed: self.version,
            });
        }
        match self.bundle.as_ref().map(VerifiedBundle::contents) {
            Some(stored) if stored == offered => Ok(false),
            Some(stored) if stored.version == version => Err(Error::Conflict {
                location: location(config),
                version,
            }),
            _ => Ok(true),
        }
    }
}
