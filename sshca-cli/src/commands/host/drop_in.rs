//! The HostCertificate lines that make sshd serve the certificates.

use std::{
    fs,
    path::{Path, PathBuf},
};

use sshca_system::{
    files::{self, FileError},
    sshd::{Settings, Sshd},
};

use super::key::certificate_path;
use crate::{
    failure::{Failure, Outcome},
    output,
};

const DIRECTORY: &str = "/etc/ssh/sshd_config.d";
const PATH: &str = "/etc/ssh/sshd_config.d/10-sshca-host-certificates.conf";
const HEADER: &str = "# Written by `sshca-cli host request --configure-sshd`.\n";
const MAX_BYTES: usize = 1 << 20;

pub(super) fn line(key: &Path) -> String {
    format!("HostCertificate {}", certificate_path(key).display())
}

/// Whether sshd's configuration names the key's certificate.
pub(super) fn is_served(settings: &Settings, key: &Path) -> bool {
    names(settings, "hostcertificate", &certificate_path(key))
}

/// Adds the lines that are missing. Unless sshd accepts and shows them, the file is put back.
pub(super) fn add(keys: &[PathBuf]) -> Outcome {
    let sshd = Sshd::find_checked()?;
    let settings = sshd.settings()?;
    let (used, unused): (Vec<_>, Vec<_>) = keys
        .iter()
        .filter(|key| !is_served(&settings, key))
        .partition(|key| names(&settings, "hostkey", key));
    for key in unused {
        output::warning(format_args!(
            "{} is no HostKey of sshd's, so it got no HostCertificate line",
            key.display()
        ));
    }
    if used.is_empty() {
        return Ok(());
    }

    let path = Path::new(PATH);
    let before = match files::read(path, MAX_BYTES) {
        Err(error) if error.is_not_found() => None,
        read => Some(read?),
    };
    let mut text = before.clone().unwrap_or_else(|| HEADER.into());
    if !text.ends_with(b"\n") {
        text.push(b'\n');
    }
    for key in &used {
        text.extend(format!("{}\n", line(key)).bytes());
    }
    files::create_dir(Path::new(DIRECTORY), 0o755)?;
    files::write_atomic(path, &text, 0o644)?;
    let Err(failure) = check(&sshd, &used) else {
        return Ok(());
    };
    match before {
        Some(before) => files::write_atomic(path, &before, 0o644)?,
        None => fs::remove_file(path).map_err(|error| FileError::io(path, error))?,
    }
    Err(Failure::new(format_args!(
        "{}; sshd's configuration is back as it was",
        failure.message()
    )))
}

fn check(sshd: &Sshd, keys: &[&PathBuf]) -> Outcome {
    sshd.check()?;
    let settings = sshd.settings()?;
    if keys.iter().all(|key| is_served(&settings, key)) {
        return Ok(());
    }
    Err(Failure::new(format_args!(
        "sshd does not read {PATH}, since sshd_config has no Include for it"
    )))
}

fn names(settings: &Settings, keyword: &str, file: &Path) -> bool {
    let real = fs::canonicalize(file).ok();
    let is_same = |named: &String| real.is_some() && fs::canonicalize(named).ok() == real;
    settings.all(keyword).iter().any(is_same)
}
