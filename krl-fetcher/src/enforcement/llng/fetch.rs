//! One round against a portal: repair, download, add to the union, install.

use std::path::{Path, PathBuf};

use sshca_host::{HostConfig, Installer, LlngTrust};

use super::{Offer, download, observe, recall, warn_of};
use crate::enforcement::fetch::Fetched;
use crate::enforcement::round::{self, log_repairs};
use crate::error::Error;
use crate::output::{self, LOG};

/// With `reset`, the portal's current list replaces the union, if it can be fetched.
pub(crate) fn fetch(
    config_path: &Path,
    config: &HostConfig,
    reset: bool,
) -> Result<Fetched, Error> {
    round::run(
        config_path,
        config,
        repair,
        |_| download(config),
        |installer, _, offer, stored| finish(config, installer, offer, stored, reset),
    )
}

/// Also gives the version of the stored list, if that is usable.
fn repair(
    config: &HostConfig,
    installer: &Installer,
) -> Result<(Option<u64>, Vec<PathBuf>), Error> {
    let stored = LlngTrust::installed(config)
        .inspect_err(|error| output::warn(&format!("the stored list is unusable: {error}")));
    let Ok(mut stored) = stored else {
        return Ok((None, Vec::new()));
    };
    stored.catch_up(config);
    let repaired = match installer.repair(stored.sshd_files(config)) {
        // That must not keep the next list from taking effect.
        Err(full) if full.is_disk_full() => stored.install(config, installer)?,
        repaired => repaired?,
    };
    log_repairs(&repaired, "list");
    Ok((Some(stored.version()), repaired))
}

fn finish(
    config: &HostConfig,
    installer: &Installer,
    Offer { issuer, mut list }: Offer,
    stored_version: Option<u64>,
    reset: bool,
) -> Result<Fetched, Error> {
    let mut trust = recall(config, &issuer)?;
    let before = trust.version();
    if !reset && stored_version != Some(before) {
        // Another fetcher stored a list meanwhile, so this one may be older without having shrunk.
        list.merge(trust.served());
    }
    let warnings = observe(&mut trust, &list, reset);
    trust.install(config, installer)?;
    warn_of(&warnings);

    let version = trust.version();
    let updated = version != before || stored_version.is_none();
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
        repaired: Vec::new(),
    })
}
