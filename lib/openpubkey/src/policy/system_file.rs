//! Reading the files of the configuration directory, with their owner and mode checked.

use std::{
    fs::{self, Metadata},
    io::ErrorKind,
    os::unix::fs::MetadataExt,
    path::Path,
};

use nix::unistd::geteuid;
use sshca_system::files::{FileError, check_trusted_dir, open_regular, read_stream};

use super::{DEFAULT_DIR, PolicyError};

pub(super) const MODE: u32 = 0o640;

/// `None` only if nothing has that name: a dangling link is an error.
pub(super) fn read(path: &Path, limit: usize) -> Result<Option<Vec<u8>>, PolicyError> {
    let failed = |error| FileError::io(path, error);
    let is_link = match fs::symlink_metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        other => other.map_err(failed)?.is_symlink(),
    };
    let (file, metadata) = open_regular(path, limit)?;
    // Anyone may try files of their own elsewhere, but the real ones are root's alone.
    let is_own_trial = metadata.uid() == geteuid().as_raw() && !path.starts_with(DEFAULT_DIR);
    check(
        path,
        &metadata,
        if is_own_trial { metadata.uid() } else { 0 },
        MODE,
    )?;
    check_dir_of(path)?;
    if is_link {
        check_dir_of(&fs::canonicalize(path).map_err(failed)?)?;
    }
    Ok(Some(read_stream(file, path, limit)?))
}

/// Requires a regular file with exactly this owner and mode.
pub(super) fn check(
    path: &Path,
    metadata: &Metadata,
    owner: u32,
    mode: u32,
) -> Result<(), PolicyError> {
    let (found_owner, found_mode) = (metadata.uid(), metadata.mode() & 0o777);
    let problem = if !metadata.is_file() {
        "it is not a regular file".to_owned()
    } else if found_owner != owner {
        format!("it is owned by uid {found_owner}; run chown {owner} on it")
    } else if found_mode != mode {
        format!("its mode is {found_mode:04o}; run chmod {mode:o} on it")
    } else {
        return Ok(());
    };
    Err(PolicyError::unusable(path, problem))
}

fn check_dir_of(path: &Path) -> Result<(), PolicyError> {
    let dir = path.parent().unwrap_or(path);
    check_trusted_dir(dir)
        .map_err(|error| PolicyError::unusable(path, format!("its directory {error}")))
}
