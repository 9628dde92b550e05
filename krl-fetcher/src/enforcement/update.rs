//! Whether an offered bundle may replace what a host has. The root key counts first, then the
//! version, and never a clock.

use sshca_formats::{BundleError, Fingerprint};
use sshca_host::{HostConfig, TrustError, VerifiedBundle, newest_root, remembered_root};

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
    /// Whether sshd's KRL can be told to come from `root`. A KRL does not name its signer, and one
    /// from a thief of an earlier key could lock everybody out.
    pub(crate) has_own_krl: bool,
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
        let has_had_another_pin = record.is_of_another_pin(config)
            || (bundle.is_none() && has_bundle_of_another_pin(config));
        let bundle = bundle.filter(|bundle| bundle.follows(&known));
        let root = bundle.as_ref().map_or(known, VerifiedBundle::root);
        let stored = bundle.as_ref().map(|bundle| bundle.contents().version);
        let noted = record.version(config).filter(|_| recorded == Some(root));
        let has_had_one_root = || root == config.pin && matches!(remembered_root(config), Ok(None));
        let has_own_krl = !has_had_another_pin
            && record
                .has_own_krl()
                .filter(|_| recorded == Some(root))
                .unwrap_or_else(has_had_one_root);
        Ok(Self {
            bundle,
            root,
            version: stored.max(noted).unwrap_or(0),
            has_own_krl,
        })
    }

    /// Whether the stored bundle is gone, or older than a KRL of this version.
    pub(crate) fn is_behind(&self, krl_version: u64) -> bool {
        Some(krl_version) > self.bundle.as_ref().map(|bundle| bundle.contents().version)
    }

    /// Whether a KRL of this version was made from a bundle of `root` that is gone. A reboot loses
    /// an unsaved bundle.
    pub(crate) fn has_lost(&self, krl_version: u64) -> bool {
        self.has_own_krl && self.is_behind(krl_version)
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

fn has_bundle_of_another_pin(config: &HostConfig) -> bool {
    matches!(
        VerifiedBundle::installed(config),
        Err(TrustError::Bundle {
            error: BundleError::WrongSigner { .. },
            ..
        })
    )
}
