//! `kept.json`: revocations, bans and locks that this host has had and that its bundle lacks.
//!
//! A host drops none of them until a bundle lists it again, or says that an administrator lifted it.

use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use sshca_formats::{Bundle, Fingerprint, Krl, Locks};
use sshca_system::files::{self, FileError};

use crate::trust::check_format;
use crate::{HostConfig, HostFile, LlngTrust, TrustError, UnsavedBundle};

const FORMAT: u32 = 1;
pub(crate) const MAX_BYTES: usize = 4 * Bundle::MAX_BYTES;

#[derive(Clone, Debug, Default)]
pub struct Kept {
    /// The root key whose bundles had all but `refused`. They end with it, or a thief of that
    /// key could lock everybody out for good.
    root: Option<Fingerprint>,
    /// From a LemonLDAP::NG list, which does not say whether open logins are to end.
    refused: Krl,
    /// From sshd's KRL, when its bundle was lost. That does not say so either.
    salvaged: Krl,
    revoked: Krl,
    locks: Locks,
}

/// The lists are KRLs, in base64.
#[derive(Serialize, Deserialize)]
pub(crate) struct Stored {
    format: u32,
    root: Option<Fingerprint>,
    refused: String,
    salvaged: String,
    revoked: String,
    locks: Locks,
}

impl Kept {
    /// What the host enforces beyond the bundle that is in force.
    pub fn installed(config: &HostConfig) -> Result<Self, TrustError> {
        match UnsavedBundle::read(config)? {
            Some(unsaved) => Ok(unsaved.kept),
            None => Self::saved(config),
        }
    }

    /// What is on disk. If that is damaged or gone, its copy for importing stands in, which has no locks.
    pub fn saved(config: &HostConfig) -> Result<Self, TrustError> {
        Self::read(config).or_else(|error| match error {
            TrustError::DamagedKept(_) | TrustError::MissingKept(_) => {
                Self::from_copy(&Self::krl_path(config)).ok_or(error)
            }
            _ => Err(error),
        })
    }

    /// Why `kept.json` cannot be used, if the host has had one.
    pub fn damage(config: &HostConfig) -> Option<TrustError> {
        Self::read(config).err()
    }

    /// What sshd's `krl` has for the issuers of `next`, and `next` lacks. `None` if the KRL names
    /// only other issuers, as another CA's would.
    pub fn from_sshd(krl: &Krl, next: &Bundle) -> Option<Self> {
        // The CA goes on listing an issuer that it no longer trusts.
        let sections = next.krl.certificate_sections();
        let mut known = Vec::from_iter(sections.filter_map(|section| section.issuer.clone()));
        known.extend_from_slice(&next.issuers);
        if krl.is_of_other_issuers(&known) {
            return None;
        }
        let mut salvaged = krl.beyond(&next.krl);
        salvaged.retain_issuers(&next.issuers);
        Some(Self {
            salvaged,
            ..Self::default()
        })
    }

    /// What a host that leaves a LemonLDAP::NG portal has seen there.
    pub fn from_llng(trust: &LlngTrust) -> Self {
        Self {
            refused: trust.kept().clone(),
            revoked: trust.confirmed().clone(),
            ..Self::default()
        }
    }

    /// The kept certificates and keys as a KRL, for `sshca-cli import krl`.
    pub fn krl_path(config: &HostConfig) -> PathBuf {
        config.state_dir.join("kept.krl")
    }

    pub fn is_empty(&self) -> bool {
        self.refused.is_empty() && !self.is_from_sshd() && !self.is_from_a_bundle()
    }

    /// Whether some of it comes from sshd's KRL, so that no bundle on this host need list it.
    pub fn is_from_sshd(&self) -> bool {
        !self.salvaged.beyond(&self.refused).is_empty()
    }

    /// Whether an earlier bundle had some of it, which means that the CA's ledger has lost that.
    pub fn is_from_a_bundle(&self) -> bool {
        !self.revoked.beyond(&self.refused).is_empty() || !self.locks.is_empty()
    }

    /// How many serials, key IDs, keys and locks there are.
    pub fn count(&self) -> u64 {
        let list = self.krl();
        let sections = list.certificate_sections();
        let certificates: u128 = sections
            .map(|section| section.serials.len() + section.key_ids.len() as u128)
            .sum();
        let others = list.explicit_keys().len()
            + list.sha1_fingerprints().len()
            + list.sha256_fingerprints().len()
            + self.locks.len();
        u64::try_from(certificates + others as u128).unwrap_or(u64::MAX)
    }

    /// Removes the files. The caller holds the installer's lock.
    pub fn forget(config: &HostConfig) -> Result<(), FileError> {
        // The copy goes first, since one that is left alone means that `kept.json` was lost.
        files::remove_if_present(&Self::krl_path(config))?;
        files::remove_if_present(&state_path(config))
    }

    /// What `next` drops of `held` with no word from an administrator.
    pub(crate) fn dropped(held: &Bundle, next: &Bundle, pruned: impl FnOnce() -> Krl) -> Self {
        let mut revoked = held.revoked.beyond(&next.revoked);
        if !revoked.is_empty() {
            revoked = revoked.beyond(&pruned());
        }
        // Release 0.1.0 signs no unlock, but each of its unlocks makes the audit trail longer.
        let entries = |bundle: &Bundle| bundle.audit_head.as_ref().map(|head| head.sequence);
        let may_be_unlocked = !next.locks.lists_unlocks() && entries(next) > entries(held);
        Self {
            revoked,
            locks: match may_be_unlocked {
                true => Locks::default(),
                false => held.locks.dropped_by(&next.locks, held.generated_at),
            },
            ..Self::default()
        }
    }

    /// Both together, as they count under `root`.
    pub(crate) fn with(self, more: &Self, root: Fingerprint) -> Self {
        let (mut both, more) = (self.under(root), more.clone().under(root));
        both.refused.merge(&more.refused);
        both.salvaged.merge(&more.salvaged);
        both.revoked.merge(&more.revoked);
        both.locks = both.locks.union(&more.locks);
        both
    }

    /// What `bundle` neither lists nor lifts.
    pub(crate) fn beyond(&self, bundle: &Bundle, pruned: impl FnOnce() -> Krl) -> Self {
        if self.is_empty() {
            return Self::default();
        }
        let pruned = pruned();
        Self {
            root: self.root,
            refused: self.refused.beyond(&bundle.krl),
            salvaged: self.salvaged.beyond(&bundle.krl).beyond(&pruned),
            revoked: self.revoked.beyond(&bundle.revoked).beyond(&pruned),
            locks: self.locks.dropped_by(&bundle.locks, u64::MAX),
        }
    }

    /// The contents of a bundle, with all of this added.
    pub(crate) fn added_to(&self, bundle: &Bundle) -> Bundle {
        let mut bundle = bundle.clone();
        bundle.krl.merge(&self.krl());
        bundle.revoked.merge(&self.revoked);
        bundle.locks = bundle.locks.union(&self.locks);
        bundle
    }

    /// None while there is nothing to keep.
    pub fn files(&self, config: &HostConfig) -> Vec<HostFile> {
        if self.is_empty() {
            return Vec::new();
        }
        let stored = serde_json::json!(self.to_stored());
        let mut copy = self.krl();
        copy.comment = self.root.map(|root| root.to_string()).unwrap_or_default();
        vec![
            HostFile::public(state_path(config), stored.to_string().into_bytes()),
            HostFile::public(Self::krl_path(config), copy.to_bytes()),
        ]
    }

    pub(crate) fn to_stored(&self) -> Stored {
        let encode = |krl: &Krl| BASE64_STANDARD.encode(krl.to_bytes());
        Stored {
            format: FORMAT,
            root: self.root,
            refused: encode(&self.refused),
            salvaged: encode(&self.salvaged),
            revoked: encode(&self.revoked),
            locks: self.locks.clone(),
        }
    }

    fn under(self, root: Fingerprint) -> Self {
        let kept = match self.root {
            Some(other) if other != root => Self {
                refused: self.refused,
                ..Self::default()
            },
            _ => self,
        };
        Self {
            root: Some(root),
            ..kept
        }
    }

    fn krl(&self) -> Krl {
        let mut krl = self.refused.clone();
        krl.merge(&self.salvaged);
        krl.merge(&self.revoked);
        krl
    }

    /// Empty if neither the file nor its copy is there.
    fn read(config: &HostConfig) -> Result<Self, TrustError> {
        let path = state_path(config);
        let bytes = match files::read_trusted(&path, MAX_BYTES) {
            Err(error) if error.is_not_found() => {
                return match Self::krl_path(config).exists() {
                    true => Err(TrustError::MissingKept(path)),
                    false => Ok(Self::default()),
                };
            }
            read => read?,
        };
        check_format(&bytes, &path, FORMAT)?;
        let stored = serde_json::from_slice(&bytes).ok();
        stored
            .and_then(Self::from_stored)
            .ok_or(TrustError::DamagedKept(path))
    }

    pub(crate) fn from_stored(stored: Stored) -> Option<Self> {
        let krl = |text| Krl::parse(&BASE64_STANDARD.decode(text).ok()?).ok();
        Some(Self {
            root: stored.root,
            refused: krl(stored.refused)?,
            salvaged: krl(stored.salvaged)?,
            revoked: krl(stored.revoked)?,
            locks: stored.locks,
        })
    }

    fn from_copy(path: &Path) -> Option<Self> {
        // The copy does not say which certificates were only superseded, so it ends no login.
        let salvaged = Krl::parse(&files::read_trusted(path, Krl::MAX_BYTES).ok()?).ok()?;
        Some(Self {
            root: salvaged.comment.parse().ok(),
            salvaged,
            ..Self::default()
        })
    }
}

fn state_path(config: &HostConfig) -> PathBuf {
    config.state_dir.join("kept.json")
}
