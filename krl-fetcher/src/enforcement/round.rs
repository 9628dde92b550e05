//! One round with any kind of source: repair, download, install.

use std::path::{Path, PathBuf};

use sshca_client::network_process;
use sshca_host::{HostConfig, Installer};

use crate::administration::disks;
use crate::enforcement::fetch::Fetched;
use crate::enforcement::record::Record;
use crate::error::Error;
use crate::output::{self, LOG};

/// What the round knows before it asks the source, and the files that were mended.
type Repaired<Start> = (Start, Vec<PathBuf>);

/// The lock is not held during the download, so a slow source never holds up another fetcher.
pub(crate) fn run<Start, Offer>(
    config_path: &Path,
    config: &HostConfig,
    repair: fn(&HostConfig, &Installer) -> Result<Repaired<Start>, Error>,
    download: impl FnOnce(&Start) -> Result<Offer, Error>,
    finish: impl FnOnce(&Installer, &mut Record, Offer, Start) -> Result<Fetched, Error>,
) -> Result<Fetched, Error> {
    let begun = repair(config, &lock(config_path, config)?);
    let mut repaired = Vec::new();
    let answer = begun.and_then(|(start, mended)| {
        repaired = mended;
        Ok((download(&start)?, start))
    });
    let installer = lock(config_path, config)?;
    let mut record = Record::load(config).unwrap_or_default();
    let mut result =
        answer.and_then(|(offer, start)| finish(&installer, &mut record, offer, start));
    match &mut result {
        Ok(fetched) => {
            record.note_success();
            if let Some(what) = disks::unsaved_bundle(config) {
                output::warn(&format!("{what}; {}", disks::FREE_AND_FETCH));
            }
            fetched.repaired.splice(..0, repaired);
        }
        Err(error) => {
            record.note_failure(error);
            // There is no result to name them in.
            for path in repaired {
                output::echo("note", &format!("repaired {}", path.display()));
            }
        }
    }
    record.network_as_root = network_process::stayed_root();
    record.save(config, &installer);
    result
}

pub(crate) fn log_repairs(repaired: &[PathBuf], subject: &str) {
    for path in repaired.iter().map(|path| path.display()) {
        LOG.warning(&format!("repaired {path} from the stored {subject}"));
    }
}

fn lock(config_path: &Path, config: &HostConfig) -> Result<Installer, Error> {
    let installer = Installer::lock(config)?;
    // Otherwise a fetch that began before an `enroll` could bring the old root's bundle back.
    if HostConfig::load(config_path)? != *config {
        return Err(Error::ConfigChanged(config_path.to_owned()));
    }
    Ok(installer)
}
