//! Host keys and the certificates beside them.

use std::{
    fs,
    path::{self, Path, PathBuf},
};

use sshca_formats::{Certificate, PrivateKey, keyfile};
use sshca_system::files::{self, FileError};
use zeroize::Zeroizing;

use super::run_dir::RunDir;
use crate::{
    failure::{Failure, Outcome},
    input::about,
};

const DIRECTORY: &str = "/etc/ssh";

/// The private keys that `--key` names, else those in /etc/ssh, as absolute paths.
pub(super) fn chosen(named: &[PathBuf]) -> Outcome<Vec<PathBuf>> {
    let mut keys = match named {
        [] => installed()?,
        _ => named
            .iter()
            .map(|key| absolute(key))
            .collect::<Outcome<_>>()?,
    };
    keys.sort();
    keys.dedup();
    // These go into sshd_config as they are.
    let is_plain = |byte: &u8| byte.is_ascii_graphic() && !b"\"'\\#".contains(byte);
    let is_odd = |key: &&PathBuf| !key.as_os_str().as_encoded_bytes().iter().all(is_plain);
    match keys.iter().find(is_odd) {
        Some(key) => Err(about(
            key,
            "a host key's path must be ASCII with no space, quote, backslash or #",
        )),
        None => Ok(keys),
    }
}

pub(super) fn certificate_path(key: &Path) -> PathBuf {
    let mut path = key.as_os_str().to_owned();
    path.push("-cert.pub");
    path.into()
}

/// Also checks that its certificate could be saved, before the portal is asked for one.
pub(super) fn load(key: &Path) -> Outcome<PrivateKey> {
    let file = files::read(key, PrivateKey::MAX_BYTES).map_err(|e| Failure::new(e.problem))?;
    let private = PrivateKey::read(&Zeroizing::new(file), None)?;
    files::check_replaceable(&certificate_path(key))?;
    Ok(private)
}

pub(super) fn read_certificate(key: &Path) -> Outcome<Certificate> {
    let path = certificate_path(key);
    keyfile::read_certificate(&files::read(&path, keyfile::MAX_BYTES)?)
        .map_err(|error| about(&path, error))
}

pub(super) fn write_certificate(key: &Path, certificate: &Certificate, _lock: &RunDir) -> Outcome {
    let path = certificate_path(key);
    files::remove_stale_staged(&path);
    let line = format!("{certificate}\n");
    Ok(files::write_atomic(&path, line.as_bytes(), 0o644)?)
}

/// People name the public half as readily as the private one.
fn absolute(key: &Path) -> Outcome<PathBuf> {
    let key = path::absolute(key).map_err(|error| FileError::io(key, error))?;
    Ok(match key.extension() {
        Some(extension) if extension == "pub" => key.with_extension(""),
        _ => key,
    })
}

fn installed() -> Outcome<Vec<PathBuf>> {
    let failed = |error| FileError::io(Path::new(DIRECTORY), error);
    let mut keys = Vec::new();
    for entry in fs::read_dir(DIRECTORY).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        let name = entry.file_name();
        let name = name.to_string_lossy();
        // Old hosts keep a DSA key that sshd no longer uses and no CA signs.
        if name.starts_with("ssh_host_") && name.ends_with("_key") && name != "ssh_host_dsa_key" {
            keys.push(entry.path());
        }
    }
    if keys.is_empty() {
        return Err(Failure::new(format_args!(
            "there is no host key in {DIRECTORY}; run `ssh-keygen -A`, or give --key"
        )));
    }
    Ok(keys)
}
