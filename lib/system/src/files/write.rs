use std::{
    ffi::OsString,
    fs::{self, DirBuilder, File, Permissions},
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
};

use nix::unistd::{AccessFlags, access};
use tempfile::TempPath;

use super::{FileError, parent_of};

const STAGED_SUFFIX: &str = ".sshca-new";

/// New contents for a file, complete beside it and not yet in its place. Staging several files
/// before committing any means that a full disk changes none. Dropping it removes it.
#[derive(Debug)]
pub struct StagedFile {
    staged: TempPath,
    target: PathBuf,
}

impl StagedFile {
    /// Writes `contents` to disk with exactly `mode`, whatever the umask.
    pub fn new(target: &Path, contents: &[u8], mode: u32) -> Result<Self, FileError> {
        Self::stage(target, contents, mode, File::sync_all)
    }

    /// Like [`StagedFile::new`] without waiting for the disk, for what can be made again.
    pub fn unsynced(target: &Path, contents: &[u8], mode: u32) -> Result<Self, FileError> {
        Self::stage(target, contents, mode, |_| Ok(()))
    }

    /// Like [`StagedFile::new`], for a file that belongs to `group` from its first moment in place.
    pub fn for_group(
        target: &Path,
        contents: &[u8],
        mode: u32,
        group: Option<u32>,
    ) -> Result<Self, FileError> {
        Self::stage(target, contents, mode, |file| {
            fchown(file, None, group)?;
            file.sync_all()
        })
    }

    /// Puts the file in place. Readers see the old contents or the new, never anything else.
    /// The change outlasts a power cut once [`sync_dir`] has run.
    pub fn commit(self) -> Result<(), FileError> {
        self.staged
            .persist(&self.target)
            .map_err(|failed| FileError::io(&self.target, failed.error))
    }

    fn stage(
        target: &Path,
        contents: &[u8],
        mode: u32,
        finish: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<Self, FileError> {
        let write = || {
            let mut file = tempfile::Builder::new()
                .prefix(&staged_prefix(target))
                .suffix(STAGED_SUFFIX)
                .make_in(parent_of(target), |path| {
                    File::options()
                        .write(true)
                        .create_new(true)
                        .mode(0o600)
                        .open(path)
                })?;
            file.as_file_mut().write_all(contents)?;
            file.as_file()
                .set_permissions(Permissions::from_mode(mode))?;
            finish(file.as_file())?;
            Ok::<_, io::Error>(file.into_temp_path())
        };
        let staged = write().map_err(|error| FileError::io(target, error))?;
        Ok(Self {
            staged,
            target: target.to_owned(),
        })
    }
}

/// Replaces a file in one step, durably.
pub fn write_atomic(path: &Path, contents: &[u8], mode: u32) -> Result<(), FileError> {
    StagedFile::new(path, contents, mode)?.commit()?;
    sync_dir(parent_of(path))
}

/// Checks that the caller may create or replace `path`, before doing what cannot be taken back.
pub fn check_replaceable(path: &Path) -> Result<(), FileError> {
    access(parent_of(path), AccessFlags::W_OK | AccessFlags::X_OK)
        .map_err(|error| FileError::io(path, error))
}

/// Makes the creations, renames and removals in a directory durable.
pub fn sync_dir(dir: &Path) -> Result<(), FileError> {
    File::open(dir)
        .and_then(|dir| dir.sync_all())
        .map_err(|error| FileError::io(dir, error))
}

/// Creates a directory with exactly `mode`, and missing parents with 0755, whatever the umask.
/// One that exists is left as it is.
pub fn create_dir(dir: &Path, mode: u32) -> Result<(), FileError> {
    if dir.is_dir() {
        return Ok(());
    }
    if parent_of(dir) != dir {
        create_dir(parent_of(dir), 0o755)?;
    }
    match DirBuilder::new().mode(mode).create(dir) {
        Ok(()) => fs::set_permissions(dir, Permissions::from_mode(mode))
            .map_err(|error| FileError::io(dir, error))?,
        Err(_) if dir.is_dir() => {}
        Err(error) => return Err(FileError::io(dir, error)),
    }
    sync_dir(parent_of(dir))
}

/// Removes a file, unless it is gone already.
pub fn remove_if_present(path: &Path) -> Result<(), FileError> {
    match fs::remove_file(path).map_err(|error| FileError::io(path, error)) {
        Err(error) if error.is_not_found() => Ok(()),
        removed => removed,
    }
}

/// Removes what killed processes had staged for `target`. Call it only under the lock that all
/// writers of `target` take.
pub fn remove_stale_staged(target: &Path) {
    let prefix = staged_prefix(target);
    for entry in fs::read_dir(parent_of(target))
        .into_iter()
        .flatten()
        .flatten()
    {
        let name = entry.file_name();
        let name = name.as_encoded_bytes();
        if name.starts_with(prefix.as_encoded_bytes()) && name.ends_with(STAGED_SUFFIX.as_bytes()) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn staged_prefix(target: &Path) -> OsString {
    let mut prefix = OsString::from(".");
    prefix.push(target.file_name().unwrap_or_default());
    prefix.push(".");
    prefix
}
