//! `fetch.json`: how the last attempts went. A host can lose it and carry on.

use serde::{Deserialize, Serialize};
use sshca_client::{Freshness, Validator};
use sshca_formats::Fingerprint;
use sshca_formats::json::decimal;
use sshca_formats::time::HOUR;
use sshca_host::{HostConfig, HostFile, Installer, SourceKind};
use sshca_system::{files, now};

use crate::error::Error;
use crate::network::download::{Offer, Reply};
use crate::output;

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 256 * 1024;
/// Bounds the delay if a server wrongly says "not modified", as for a file with an older time.
const VALIDATOR_LIFETIME: u64 = HOUR;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Record {
    accepted: Option<Accepted>,
    pub(crate) last_success: Option<u64>,
    /// Only until the next success.
    pub(crate) last_error: Option<Failure>,
    /// Whether the last attempt's network process was not allowed to give up root.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) network_as_root: bool,
    /// How far the source's last answer may have been behind the CA.
    #[serde(default)]
    pub(crate) freshness: Freshness,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Failure {
    pub(crate) at: u64,
    pub(crate) message: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) disk_full: bool,
}

/// The last download that was accepted.
#[derive(Serialize, Deserialize)]
struct Accepted {
    pin: Fingerprint,
    /// The key that signed it, if that is not the pin.
    root: Option<Fingerprint>,
    source: String,
    #[serde(with = "decimal")]
    version: u64,
    downloaded_at: u64,
    validator: Option<Validator>,
    #[serde(default)]
    tag_is_hash: bool,
    /// Whether sshd had a KRL from this root key by then. Release 0.1.0 does not say.
    has_own_krl: Option<bool>,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    record: T,
}

impl Record {
    /// The error says why the file is unusable.
    pub(crate) fn load(config: &HostConfig) -> Result<Self, String> {
        let path = config.record_path();
        let bytes = match files::read_trusted(&path, MAX_BYTES) {
            Err(error) if error.is_not_found() => return Ok(Self::default()),
            read => read.map_err(|error| error.to_string())?,
        };
        match serde_json::from_slice::<Versioned<Self>>(&bytes) {
            Ok(Versioned {
                format: FORMAT,
                record,
            }) => Ok(record),
            Ok(Versioned { format, .. }) => Err(format!(
                "{} has format {format}, and this program reads format {FORMAT}",
                path.display()
            )),
            Err(error) => Err(format!("{} is damaged: {error}", path.display())),
        }
    }

    pub(crate) fn to_file(&self, config: &HostConfig) -> Result<HostFile, Error> {
        let contents = serde_json::to_vec(&Versioned {
            format: FORMAT,
            record: self,
        })?;
        Ok(HostFile::public(config.record_path(), contents))
    }

    /// Trouble with the record does not change how the fetch went.
    pub(crate) fn save(&self, config: &HostConfig, installer: &Installer) {
        let saved = self
            .to_file(config)
            .and_then(|file| Ok(installer.install_note(&file)?));
        if let Err(error) = saved {
            output::warn(&format!("cannot record this attempt: {error}"));
        }
    }

    /// The root key that signed what was last accepted under the configured pin.
    pub(crate) fn root(&self, config: &HostConfig) -> Option<Fingerprint> {
        let accepted = self.accepted.as_ref()?;
        (accepted.pin == config.pin).then_some(accepted.root.unwrap_or(accepted.pin))
    }

    pub(crate) fn is_of_another_pin(&self, config: &HostConfig) -> bool {
        self.accepted.is_some() && self.root(config).is_none()
    }

    pub(crate) fn has_own_krl(&self) -> Option<bool> {
        self.accepted.as_ref()?.has_own_krl
    }

    /// The version last accepted under the configured pin.
    pub(crate) fn version(&self, config: &HostConfig) -> Option<u64> {
        let accepted = self.accepted.as_ref()?;
        (accepted.pin == config.pin).then_some(accepted.version)
    }

    /// What to ask the source with, given that the bundle `installed` is at hand.
    pub(crate) fn validator(&self, config: &HostConfig, installed: u64) -> Option<Validator> {
        let accepted = self.accepted.as_ref()?;
        let usable = self.version(config) == Some(installed)
            && accepted.source == config.source.to_string()
            // A hash of the contents cannot go wrong with age. Any other tag is hearsay.
            && (accepted.tag_is_hash
                || now().checked_sub(accepted.downloaded_at)? < VALIDATOR_LIFETIME);
        accepted.validator.clone().filter(|_| usable)
    }

    /// Whether the source offered a long poll with its last bundle.
    pub(crate) fn source_waits(&self, config: &HostConfig) -> bool {
        config.source_kind == SourceKind::Bundle
            && self.accepted.as_ref().is_some_and(|accepted| {
                accepted.source == config.source.to_string()
                    && accepted.validator.iter().any(Validator::is_waitable)
            })
    }

    pub(crate) fn note_accepted(&mut self, config: &HostConfig, offer: &Offer, has_own_krl: bool) {
        self.freshness = offer.freshness;
        self.accepted = Some(Accepted {
            pin: config.pin,
            root: Some(offer.bundle.root()).filter(|root| *root != config.pin),
            source: config.source.to_string(),
            version: offer.bundle.contents().version,
            downloaded_at: now(),
            validator: offer.validator.clone(),
            tag_is_hash: offer.tag_is_hash,
            has_own_krl: Some(has_own_krl),
        });
    }

    pub(crate) fn note_freshness(&mut self, reply: &Reply) {
        match reply {
            Reply::Offer(offer) => self.freshness = offer.freshness,
            // Not every server repeats the lifetime with "not modified".
            Reply::Unchanged(freshness) => {
                let lifetime = freshness.lifetime.or(self.freshness.lifetime);
                self.freshness = *freshness;
                self.freshness.lifetime = lifetime;
            }
        }
    }

    pub(crate) fn note_success(&mut self) {
        self.last_success = Some(now());
        self.last_error = None;
    }

    pub(crate) fn note_failure(&mut self, error: &Error) {
        self.freshness.is_unconfirmed |= error.is_unconfirmed();
        self.last_error = Some(Failure {
            at: now(),
            message: error.to_string(),
            disk_full: matches!(error, Error::File(error) if error.is_disk_full()),
        });
    }
}
