//! Keeping a host current from a signed bundle.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use sshca_client::Validator;
use sshca_formats::Fingerprint;
use sshca_formats::json::decimal;
use sshca_formats::text::printable;
use sshca_host::{HostConfig, HostFile, Installer, SourceKind, VerifiedBundle, sshd_krl};

use crate::administration::status;
use crate::args::FetchArgs;
use crate::enforcement::record::Record;
use crate::enforcement::round::{self, log_repairs};
use crate::enforcement::update::Held;
use crate::enforcement::{keeping, llng};
use crate::error::Error;
use crate::network::download::{Offer, Wait, download_within};
use crate::network::freshness;
use crate::output::{self, LOG};

#[derive(Serialize)]
pub(crate) struct Fetched {
    /// What the version is of.
    #[serde(skip)]
    pub(crate) subject: &'static str,
    pub(crate) updated: bool,
    #[serde(with = "decimal")]
    pub(crate) version: u64,
    pub(crate) repaired: Vec<PathBuf>,
}

/// What a round knows before it asks the source.
#[derive(Default)]
struct Start {
    root: Option<Fingerprint>,
    version: u64,
    generated_at: u64,
    validator: Option<Validator>,
}

pub(crate) fn fetch(config_path: &Path) -> Result<Fetched, Error> {
    let reset_revocations = false;
    fetch_with(config_path, &FetchArgs { reset_revocations })
}

pub(crate) fn fetch_with(config_path: &Path, args: &FetchArgs) -> Result<Fetched, Error> {
    let config = HostConfig::load(config_path)?;
    match config.source_kind {
        SourceKind::Llng => llng::fetch(config_path, &config, args.reset_revocations),
        SourceKind::Bundle if args.reset_revocations => {
            let problem = "--reset-revocations is only for a host enrolled with --llng";
            Err(Error::Usage(problem.into()))
        }
        SourceKind::Bundle => fetch_bundle(config_path, &config, None),
    }
}

impl Fetched {
    pub(crate) fn is_news(&self) -> bool {
        self.updated || !self.repaired.is_empty()
    }
}

impl fmt::Display for Fetched {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for path in &self.repaired {
            writeln!(f, "Repaired {}.", printable(&path.to_string_lossy()))?;
        }
        if self.updated {
            write!(f, "Installed {} version {}.", self.subject, self.version)
        } else {
            let (initial, rest) = self.subject.split_at_checked(1).unwrap_or_default();
            let initial = initial.to_uppercase();
            write!(f, "{initial}{rest} version {} is current.", self.version)
        }
    }
}

/// With `wait`, a portal answers only once it has a new bundle or that time is over.
pub(crate) fn fetch_bundle(
    config_path: &Path,
    config: &HostConfig,
    wait: Option<&Wait>,
) -> Result<Fetched, Error> {
    round::run(
        config_path,
        config,
        repair,
        |start| download_within(config, start.validator.as_ref(), wait),
        |installer, record, reply, start| {
            record.note_freshness(&reply);
            freshness::warn(&record.freshness);
            let fetched = finish(config, installer, record, reply.into_offer(), start)?;
            keeping::warn_if_keeping(config);
            Ok(fetched)
        },
    )
}

/// Makes sshd's files agree with the stored bundle, whatever the source will say.
fn repair(config: &HostConfig, installer: &Installer) -> Result<(Start, Vec<PathBuf>), Error> {
    let record = Record::load(config)
        .inspect_err(|problem| output::warn(problem))
        .unwrap_or_default();
    let stored = VerifiedBundle::installed(config)
        .inspect_err(|error| output::warn(&format!("the stored bundle is unusable: {error}")));
    let held = Held::new(config, stored.ok(), &record)?;
    let later_krl = sshd_krl(config).filter(|krl| held.is_behind(krl.version));
    let start = Start {
        root: Some(held.root),
        version: held.version,
        ..Start::default()
    };
    let Some(stored) = held.bundle else {
        return Ok((start, Vec::new()));
    };
    match later_krl {
        // Repairing it would undo revocations. That waits for a whole bundle.
        Some(_) if held.has_own_krl => {
            return Ok((start, restore_missing(config, installer, &stored)));
        }
        Some(krl) => keeping::warn_of_foreign_krl(config, &krl, &stored),
        None => {}
    }
    let stored = keeping::mend(config, stored);
    let repaired = installer.install_bundle(&stored)?;
    log_repairs(&repaired, "bundle");
    keeping::settle(config, installer, &stored)?;
    let start = Start {
        generated_at: stored.contents().generated_at,
        validator: record.validator(config, stored.contents().version),
        ..start
    };
    Ok((start, repaired))
}

/// Without its CA keys, sshd refuses every certificate. A failure must not hold up the download.
fn restore_missing(
    config: &HostConfig,
    installer: &Installer,
    stored: &VerifiedBundle,
) -> Vec<PathBuf> {
    let mut files = stored.sshd_files(config);
    files.retain(|file| !file.path().exists());
    let restored = installer
        .repair(files)
        .inspect_err(|error| output::warn(&error.to_string()))
        .unwrap_or_default();
    log_repairs(&restored, "bundle");
    restored
}

fn finish(
    config: &HostConfig,
    installer: &Installer,
    record: &mut Record,
    offer: Option<Offer>,
    start: Start,
) -> Result<Fetched, Error> {
    let mut fetched = Fetched {
        subject: "bundle",
        updated: false,
        version: start.version,
        repaired: Vec::new(),
    };
    let Some(mut offer) = offer else {
        // A long poll may have installed a later one meanwhile.
        fetched.version = record.version(config).unwrap_or(start.version);
        status::warn_if_stale(config, start.generated_at);
        return Ok(fetched);
    };
    let offered = offer.bundle.contents();
    let held = Held::new(config, VerifiedBundle::installed(config).ok(), record)?;
    let root = offer.bundle.root();
    let was_acceptable = start.root == Some(root) && start.version <= offered.version;
    let overtaken =
        !offer.bundle.follows(&held.root) || (root == held.root && offered.version < held.version);
    if was_acceptable && overtaken {
        fetched.version = held.version;
        // Another fetcher installed a later bundle meanwhile. The source did nothing wrong.
        return Ok(fetched);
    }
    fetched.version = offered.version;
    fetched.updated = held.needs(&offer.bundle, config)?;
    offer.bundle = keeping::carry_over(config, installer, held.bundle.as_ref(), offer.bundle);
    offer.bundle = keeping::salvage(config, &held, offer.bundle);
    let replaced = installer.install_bundle(&offer.bundle)?;
    if fetched.updated {
        LOG.info(&format!(
            "installed bundle version {} from {}",
            fetched.version, config.source
        ));
        if root != held.root {
            LOG.warning(&format!("the root key {} handed over to {root}", held.root));
        }
    } else {
        // The fetcher that stored this bundle meanwhile may have been killed half-way.
        log_repairs(&replaced, "bundle");
        fetched.repaired = replaced;
    }
    let is_krl_in_place = || {
        let files = offer.bundle.sshd_files(config);
        files.first().is_some_and(HostFile::is_in_place)
    };
    let has_own_krl = (held.has_own_krl && root == held.root) || is_krl_in_place();
    record.note_accepted(config, &offer, has_own_krl);
    keeping::settle(config, installer, &offer.bundle)?;
    status::warn_if_stale(config, offer.bundle.contents().generated_at);
    Ok(fetched)
}
