//! `llng.json`: all that a host has learnt from a LemonLDAP::NG portal's CA key and KRL.

use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use sshca_formats::json::decimal;
use sshca_formats::{Bundle, Certificate, Fingerprint, Krl, PublicKey, SerialSet};
use sshca_system::files;

use crate::trust::check_format;
use crate::{HostConfig, HostFile, Installer, Kept, TrustError, UnsavedBundle, sshd_krl};

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 64 << 20;

/// The portal's list is unsigned, has no version and can lose entries, so the host keeps the
/// union of all it has seen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LlngTrust {
    issuer: PublicKey,
    version: u64,
    fetched_at: u64,
    kept: Krl,
    /// The last list served. It is in force even where it is not kept.
    served: Krl,
    confirmed: Krl,
}

/// Keys and lists are in their binary form, in base64.
#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    issuer: String,
    #[serde(with = "decimal")]
    version: u64,
    fetched_at: u64,
    kept: String,
    served: String,
    confirmed: String,
}

impl LlngTrust {
    /// The trust of a host that has seen no list yet.
    pub fn new(issuer: PublicKey) -> Self {
        Self {
            issuer,
            version: 1,
            fetched_at: 0,
            kept: Krl::default(),
            served: Krl::default(),
            confirmed: Krl::default(),
        }
    }

    pub fn installed(config: &HostConfig) -> Result<Self, TrustError> {
        let path = config.llng_path();
        let trust = match UnsavedBundle::read(config)? {
            Some(unsaved) => Self::parse(&unsaved.file, &UnsavedBundle::path(config))?,
            None => Self::parse(&files::read_trusted(&path, MAX_BYTES)?, &path)?,
        };
        if trust.issuer.fingerprint() != config.pin {
            return Err(unusable(&path, "its CA key does not match the pin"));
        }
        Ok(trust)
    }

    /// Notes that the portal confirmed a listed certificate as revoked rather than superseded,
    /// which puts it in [`crate::Trust::revoked`]. One that is not listed is left alone.
    pub fn confirm_revoked(
        config: &HostConfig,
        certificate: &Certificate,
    ) -> Result<(), TrustError> {
        let installer = Installer::lock(config)?;
        let mut trust = Self::installed(config)?;
        trust.catch_up(config);
        if trust.kept.check_certificate(certificate).is_some() {
            let serial = SerialSet::from_iter([certificate.serial()]);
            trust
                .confirmed
                .revoke_serials(certificate.issuer(), &serial);
            trust.install(config, &installer)?;
        }
        Ok(())
    }

    /// Takes in sshd's KRL if that is from a later list, which a full disk kept from being stored.
    pub fn catch_up(&mut self, config: &HostConfig) {
        let ours = std::slice::from_ref(&self.issuer);
        let is_later = |krl: &Krl| krl.version > self.version && !krl.is_of_other_issuers(ours);
        if let Some(krl) = sshd_krl(config).filter(is_later) {
            self.keep(&krl);
            self.version = krl.version;
        }
    }

    /// Takes in a list that the portal served at `now`. With `reset`, earlier lists are forgotten.
    pub fn observe(&mut self, list: &Krl, now: u64, reset: bool) {
        let before = self.krl();
        if reset {
            self.kept = Krl::default();
            self.confirmed = Krl::default();
        }
        self.served = Krl::default();
        self.served.merge(list);
        self.keep(list);
        self.fetched_at = now;
        if self.krl() != before {
            self.version = self.version.saturating_add(1);
        }
    }

    /// Adds to the union. A ban on the CA key is left out: kept, one bad unsigned list would
    /// lock everyone out of every host, with no way in to reset it.
    pub fn keep(&mut self, list: &Krl) {
        if list.check_key(&self.issuer).is_none() {
            return self.kept.merge(list);
        }
        for section in list.certificate_sections() {
            let issuer = section.issuer.as_ref().unwrap_or(&self.issuer);
            self.kept.revoke_serials(issuer, &section.serials);
        }
        let explicit = list.explicit_keys().map(Fingerprint::of_blob);
        for key in explicit.chain(list.sha256_fingerprints().copied()) {
            if key != self.issuer.fingerprint() {
                self.kept.ban_key(key);
            }
        }
    }

    /// What may not open a new login.
    pub fn krl(&self) -> Krl {
        let mut krl = self.kept.clone();
        krl.merge(&self.served);
        krl
    }

    /// The list that the portal served last.
    pub fn served(&self) -> &Krl {
        &self.served
    }

    /// Whether the portal's current list revokes the CA key, and so every certificate.
    pub fn issuer_is_revoked(&self) -> bool {
        self.served.check_key(&self.issuer).is_some()
    }

    /// This host's own count, which grows whenever [`LlngTrust::krl`] changes.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// The time of the last good fetch.
    pub fn fetched_at(&self) -> u64 {
        self.fetched_at
    }

    /// Puts it in force: on disk, or else as an [`UnsavedBundle`]. Returns the files that it replaced.
    pub fn install(
        &self,
        config: &HostConfig,
        installer: &Installer,
    ) -> Result<Vec<PathBuf>, TrustError> {
        let state = self.state_file(config)?;
        let unsaved = || UnsavedBundle {
            file: state.contents().to_vec(),
            kept: Kept::default(),
        };
        let (own, sshds) = (std::slice::from_ref(&state), self.sshd_files(config));
        Ok(installer.put_in_force(self.version, own, &sshds, unsaved)?)
    }

    /// Everything to install, in order. The state is first, as the rest can be made from it.
    pub fn files(&self, config: &HostConfig) -> Result<Vec<HostFile>, TrustError> {
        let mut files = vec![self.state_file(config)?];
        files.extend(self.sshd_files(config));
        Ok(files)
    }

    /// The KRL is first, so that the CA is never trusted without its revocations.
    pub fn sshd_files(&self, config: &HostConfig) -> Vec<HostFile> {
        crate::install::sshd_files(&self.to_bundle(), config)
    }

    pub(crate) fn kept(&self) -> &Krl {
        &self.kept
    }

    pub(crate) fn confirmed(&self) -> &Krl {
        &self.confirmed
    }

    pub(crate) fn to_bundle(&self) -> Bundle {
        let mut krl = self.krl();
        krl.version = self.version;
        Bundle {
            version: self.version,
            generated_at: self.fetched_at,
            issuers: vec![self.issuer.clone()],
            krl,
            revoked: self.confirmed.clone(),
            ..Bundle::default()
        }
    }

    fn state_file(&self, config: &HostConfig) -> Result<HostFile, TrustError> {
        let path = config.llng_path();
        let encode = |krl: &Krl| BASE64_STANDARD.encode(krl.to_bytes());
        let stored = Stored {
            format: FORMAT,
            issuer: BASE64_STANDARD.encode(self.issuer.blob()),
            version: self.version,
            fetched_at: self.fetched_at,
            kept: encode(&self.kept),
            served: encode(&self.served),
            confirmed: encode(&self.confirmed),
        };
        let bytes = serde_json::to_vec(&stored).map_err(|error| unusable(&path, error))?;
        // Lists that are each within the limits can add up to a file that the module would refuse.
        if bytes.len() > MAX_BYTES || Self::parse(&bytes, &path).is_err() {
            let problem = "the revocations seen so far would be too many to read back; check the \
                           portal's list, then run `krl-fetcher fetch --reset-revocations`";
            return Err(unusable(&path, problem));
        }
        Ok(HostFile::public(path, bytes))
    }

    fn parse(bytes: &[u8], path: &Path) -> Result<Self, TrustError> {
        check_format(bytes, path, FORMAT)?;
        let stored: Stored =
            serde_json::from_slice(bytes).map_err(|error| unusable(path, error))?;
        let decode = |text| {
            let decoded = BASE64_STANDARD.decode(text);
            decoded.map_err(|error| unusable(path, error))
        };
        let krl = |text| Krl::parse(&decode(text)?).map_err(|error| unusable(path, error));
        Ok(Self {
            issuer: PublicKey::from_blob(&decode(stored.issuer)?)
                .map_err(|error| unusable(path, error))?,
            version: stored.version,
            fetched_at: stored.fetched_at,
            kept: krl(stored.kept)?,
            served: krl(stored.served)?,
            confirmed: krl(stored.confirmed)?,
        })
    }
}

fn unusable(path: &Path, problem: impl ToString) -> TrustError {
    TrustError::Llng {
        path: path.to_owned(),
        problem: problem.to_string(),
    }
}
