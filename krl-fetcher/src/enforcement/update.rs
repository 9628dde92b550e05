//! Whether an offered bundle may replace what a host has. The root key counts first, then the
//! version, and never a clock.

use sshca_formats::{Fingerprint, Krl};
use sshca_host::{HostConfig, VerifiedBundle, newest_root, sshd_krl};

use crate::enforcement::record::Record;
use crate::error::Error;
use crate::network::download::location;

/// What a host has from its CA, at one moment.
pub(crate) struct Held {
    /// `None` if the stored bundle is missing, damaged or from a replaced root key.
    pub(crate) bundle: Option<VerifiedBundle>,
    /// The newest root key that the host has followed its pin to.
    pub(crate) root: Fingerprint,
    /// The highest version accepted from `root`. The record remembers it when the bundle is lost.
    pub(crate) version: u64,
}

impl Held {
    pub(crate) fn new(
        config: &HostConfig,
        bundle: Option<VerifiedBundle>,
        record: &Record,
    ) -> Result<Self, Error> {
        let recorded = record.root(config);
        let known = match newest_root(config, recorded) {
            Ok(root) => root,
            // Going back to the pin would let a replaced root key in again.
            Err(error) if bundle.is_none() && recorded.is_none() => {
                return Err(Error::RootForgotten(error));
            }
            Err(_) => recorded,
        };
        let known = known.unwrap_or(config.pin);
        let bundle = bundle.filter(|bundle| bundle.follows(&known));
        let root = bundle.as_ref().map_or(known, VerifiedBundle::root);
        let stored = bundle.as_ref().map(|bundle| bundle.contents().version);
        let noted = record.version(config).filter(|_| recorded == Some(root));
        Ok(Self {
            bundle,
            root,
            version: stored.max(noted).unwrap_or(0),
        })
    }

    /// sshd's KRL, if the bundle that it was made from is gone. A reboot loses an unsaved bundle.
    pub(crate) fn orphaned_krl(&self, config: &HostConfig) -> Option<Krl> {
        let stored = self.bundle.as_ref().map(|bundle| bundle.contents().version);
        sshd_krl(config).filter(|krl| Some(krl.version) > stored)
    }

    /// Refuses a bundle from a replaced root key, or from a fork that such a key began.
    pub(crate) fn check_root(
        &self,
        offered: &VerifiedBundle,
        config: &HostConfig,
    ) -> Result<(), Error> {
        if offered.follows(&self.root) {
            return Ok(());
        }
        Err(Error::ReplacedRoot {
            location: location(config),
            signer: offered.root(),
            current: self.root,
        })
    }

    /// Whether `offered` has to be installed; an error if it must not be.
    pub(crate) fn needs(
        &self,
        offered: &VerifiedBundle,
        config: &HostConfig,
    ) -> Result<bool, Error> {
        self.check_root(offered, config)?;
        if offered.root() != self.root {
            // Otherwise a thief of the old key could block its successor with a huge version.
            return Ok(true);
        }
        let offered = offered.contents();
        let version = offered.version;
        if version < self.version {
            let location = location(config);
            return Err(Error::Older {
                location,
                offered: version,
                installed: self.version,
                own: config.bundle_path(),
            });
        }
        match self.bundle.as_ref().map(VerifiedBundle::contents) {
            Some(stored) if stored == offered => Ok(false),
            Some(stored) if stored.version == version => Err(Error::Conflict {
                location: location(config),
                version,
                own: config.bundle_path(),
            }),
            _ => Ok(true),
        }
    }
}
