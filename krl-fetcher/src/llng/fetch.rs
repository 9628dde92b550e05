//! One round against a portal: repair, download, add to the union, install.

use std::path::{Path, PathBuf};

use sshca_host::{HostConfig, Installer, LlngTrust};

use super::{Offer, download, observe, recall, warn_of};
use crate::error::Error;
use crate::fetch::{Fetched, lock, log_repairs, note_repairs, recorded};
use crate::output::{self, LOG};

/// With `reset`, the portal's current list replaces the union, if it can be fetched.
pub(crate) fn fetch(
    config_path: &Path,
    config: &HostConfig,
    reset: bool,
) -> Result<Fetched, Error> {
    let start = repair(config, &lock(config_path, config)?);
    let repaired = start.iter().flat_map(|start| &start.repaired);
    let repaired: Vec<_> = repaired.cloned().collect();
    let answer = start.and_then(|start| Ok((download(config)?, start)));
    let installer = lock(config_path, config)?;
    recorded(config, &installer, |_| {
        let (offer, start) = answer?;
        finish(config, &installer, offer, start, reset)
    })
    .inspect_err(|_| note_repairs(&repaired))
}

#[derive(Default)]
struct Start {
    version: Option<u64>,
    repaired: Vec<PathBuf>,
}

fn repair(config: &HostConfig, installer: &Installer) -> Result<Start, Error> {
    let stored = LlngTrust::installed(config)
        .inspect_err(|error| output::warn(&format!("the stored list is unusable: {error}")));
    let Ok(stored) = stored else {
        return Ok(Start::default());
    };
    let repaired = installer.repair(stored.sshd_files(config))?;
    log_repairs(&repaired, "list");
    let version = Some(stored.version());
    Ok(Start { version, repaired })
}

fn finish(
    config: &HostConfig,
    installer: &Installer,
    Offer { issuer, mut list }: Offer,
    start: Start,
    reset: bool,
) -> Result<Fetched, Error> {
    let mut trust = recall(config, &issuer)?;
    let before = trust.version();
    if !reset && start.version != Some(before) {
        // Another fetcher stored a list meanwhile, so this one may be older without having shrunk.
        list.merge(trust.served());
    }
    let warnings = observe(&mut trust, &list, reset);
    installer.repair(trust.files(config)?)?;
    warn_of(&warnings);

    let version = trust.version();
    let updated = version != before || start.version.is_none();
    if reset {
        LOG.warning("reset the revocations to the portal's current list");
    }
    if updated {
        let source = &config.source;
        LOG.info(&format!("installed list version {version} from {source}"));
    }
    Ok(Fetched {
        subject: "list",
        updated,
        version,
        repaired: start.repaired,
    })
}
