use std::{
    fs::{self, File, Metadata},
    io::Read,
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::Path,
};

use nix::fcntl::OFlag;

use super::{FileError, FileProblem, owner::acting_user, parent_of};

/// Reads a regular file of at most `limit` bytes. A pipe is refused, not waited for.
pub fn read(path: &Path, limit: usize) -> Result<Vec<u8>, FileError> {
    let (file, metadata) = open_regular(path, limit)?;
    read_about(metadata.len(), file, path, limit)
}

/// Like [`read`], for a file that nobody but root or the effective user can have written:
/// both it and its directory must be theirs, and writable by no one else.
pub fn read_trusted(path: &Path, limit: usize) -> Result<Vec<u8>, FileError> {
    let (file, metadata) = open_regular(path, limit)?;
    check_trusted(path, &metadata)?;
    check_trusted_dir(parent_of(path))?;
    if path.is_symlink() {
        let target = fs::canonicalize(path).map_err(|error| FileError::io(path, error))?;
        check_trusted_dir(parent_of(&target))?;
    }
    read_about(metadata.len(), file, path, limit)
}

/// Checks that nobody but root or the effective user can add to or remove from a directory.
pub fn check_trusted_dir(dir: &Path) -> Result<(), FileError> {
    check_trusted(
        dir,
        &fs::metadata(dir).map_err(|error| FileError::io(dir, error))?,
    )
}

/// Reads at most `limit` bytes to the end of any stream; `name` is for errors.
pub fn read_stream(stream: impl Read, name: &Path, limit: usize) -> Result<Vec<u8>, FileError> {
    read_about(8192, stream, name, limit)
}

/// Room for the `expected` bytes is made at once, since growing copies them.
fn read_about(
    expected: u64,
    stream: impl Read,
    name: &Path,
    limit: usize,
) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::with_capacity(expected.min(limit as u64) as usize);
    stream
        .take((limit as u64).saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|error| FileError::io(name, error))?;
    if bytes.len() > limit {
        return Err(FileError::new(name, FileProblem::TooLarge(limit)));
    }
    Ok(bytes)
}

/// Opens a regular file of at most `limit` bytes, for a caller with its own rules of ownership.
pub fn open_regular(path: &Path, limit: usize) -> Result<(File, Metadata), FileError> {
    let failed = |error| FileError::io(path, error);
    let flags = OFlag::O_NONBLOCK | OFlag::O_NOCTTY;
    let file = File::options()
        .read(true)
        .custom_flags(flags.bits())
        .open(path)
        .map_err(failed)?;
    let metadata = file.metadata().map_err(failed)?;
    if !metadata.is_file() {
        return Err(FileError::new(path, FileProblem::NotRegular));
    }
    if metadata.len() > limit as u64 {
        return Err(FileError::new(path, FileProblem::TooLarge(limit)));
    }
    Ok((file, metadata))
}

fn check_trusted(path: &Path, metadata: &Metadata) -> Result<(), FileError> {
    let owner = metadata.uid();
    if owner != 0 && owner != acting_user().as_raw() {
        return Err(FileError::new(path, FileProblem::WrongOwner(owner)));
    }
    if metadata.mode() & 0o022 != 0 {
        return Err(FileError::new(
            path,
            FileProblem::Writable(metadata.mode() & 0o7777),
        ));
    }
    Ok(())
}
