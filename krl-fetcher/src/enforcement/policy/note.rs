//! `policy.json`: what is in force, and how the last attempts went. It names no people, so that
//! any user can run `status`. A host can lose it and carry on.

use serde::{Deserialize, Serialize};
use sshca_formats::{Fingerprint, PolicyReference};
use sshca_host::{HostConfig, PolicyFile, SourceKind, StoredPart, VerifiedBundle};

use super::PolicyError;
use crate::error::Error;

const FORMAT: u32 = 1;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Note {
    format: u32,
    pub(super) in_force: Option<Edition>,
    /// The root key under which the last download was accepted.
    pub(super) root: Option<Fingerprint>,
    /// The newest change to any host's labels that this host's are known to include.
    pub(super) labels_seen: u64,
    /// From `enroll --allow-older` until the next download.
    pub(super) accepts_older: bool,
    /// Whether the signed policy or labels are missing, damaged or out of date.
    pub(super) is_incomplete: bool,
    /// The time that the principals files were made for.
    pub(super) worked_out_at: u64,
    pub(super) next_change: Option<u64>,
    /// Of all that the files were made from, and of the files themselves.
    pub(super) stamp: Option<Fingerprint>,
    /// Of the accounts that `$uid` opens in those files, on a host that makes accounts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) own_accounts: Option<Fingerprint>,
    pub(super) spared: Option<Spared>,
    pub(super) download_error: Option<String>,
    /// What was wrong with the files when they were last looked at.
    pub(super) faults: Vec<String>,
}

/// One signed document.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Edition {
    pub(super) version: u64,
    pub(super) revision: u64,
    pub(super) signer: Fingerprint,
    pub(super) hash: Fingerprint,
}

/// The login that ran `setup`. No denial of the version that it installed ends it.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Spared {
    pub(super) pid: u32,
    pub(super) opened_at: u64,
    pub(super) version: u64,
}

/// What the bundle in force says of the policy.
pub(super) struct Named {
    pub(super) root: Fingerprint,
    bundle_version: u64,
    pub(super) reference: Option<PolicyReference>,
}

impl Note {
    /// One that is missing or unusable is empty, and the next round writes it again.
    pub(super) fn load(config: &HostConfig) -> Self {
        let bytes = PolicyFile::Note.read(config).unwrap_or_default();
        let note = serde_json::from_slice::<Self>(&bytes).ok();
        note.filter(|it| it.format == FORMAT).unwrap_or_default()
    }

    pub(super) fn save(&mut self, config: &HostConfig) -> Result<(), Error> {
        self.format = FORMAT;
        PolicyFile::Note.write(config, &serde_json::to_vec(self)?)?;
        Ok(())
    }

    pub(super) fn wants_download(&self, config: &HostConfig) -> bool {
        Named::load(config).is_ok_and(|named| self.lacks(&named))
    }

    /// Whether the source should have something for this host.
    pub(super) fn lacks(&self, named: &Named) -> bool {
        named.check_published().is_ok()
            && (self.is_incomplete
                || self.accepts_older
                || self.root != Some(named.root)
                || !self.in_force.is_some_and(|held| named.accepts(&held)))
    }
}

impl Edition {
    pub(super) fn of(stored: &StoredPart) -> Self {
        Self {
            version: stored.part.version,
            revision: stored.part.revision,
            signer: stored.signer,
            hash: stored.document,
        }
    }
}

impl Named {
    pub(super) fn load(config: &HostConfig) -> Result<Self, Error> {
        if config.source_kind == SourceKind::Llng {
            return Err(PolicyError::Llng.into());
        }
        let bundle = VerifiedBundle::installed(config)?;
        Ok(Self {
            root: bundle.root(),
            bundle_version: bundle.contents().version,
            reference: bundle.policy().map_err(|error| Error::Bundle {
                location: config.bundle_path().display().to_string(),
                error,
            })?,
        })
    }

    /// The document that the bundle names, or one that was signed after the bundle.
    pub(super) fn accepts(&self, edition: &Edition) -> bool {
        self.hash() == Some(edition.hash)
            || (edition.signer == self.root && edition.revision > self.bundle_version)
    }

    pub(super) fn hash(&self) -> Option<Fingerprint> {
        self.reference.as_ref()?.hash
    }

    pub(super) fn check_published(&self) -> Result<&PolicyReference, PolicyError> {
        match &self.reference {
            None => Err(PolicyError::NotNamed),
            Some(reference) if reference.hash.is_none() => Err(PolicyError::Withheld),
            Some(reference) => Ok(reference),
        }
    }
}
