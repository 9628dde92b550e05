use std::{
    ffi::OsString,
    fs::{self, DirBuilder, File, Permissions},
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
};

use nix::fcntl::OFlag;
use nix::unistd::{AccessFlags, access, geteuid};
use tempfile::TempPath;

use super::{FileError, FileProblem, parent_of};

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

    /// Like [`StagedFile::new`], but uses up `spare`, a file on the same disk that nobody else
    /// reads. Its inode and blocks are never free in between, so no other writer can take them.
    pub fn from_spare(
        spare: &Path,
        target: &Path,
        contents: &[u8],
        mode: u32,
    ) -> Result<Self, FileError> {
        let open = |path: &Path| {
            fs::rename(spare, path)?;
            File::options().write(true).open(path)
        };
        Self::stage_with(open, target, contents, mode, |file| {
            file.set_len(contents.len() as u64)?;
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
        let create = |path: &Path| {
            File::options()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(path)
        };
        Self::stage_with(create, target, contents, mode, finish)
    }

    fn stage_with(
        open: impl FnMut(&Path) -> io::Result<File>,
        target: &Path,
        contents: &[u8],
        mode: u32,
        finish: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<Self, FileError> {
        let write = || {
            let mut file = tempfile::Builder::new()
                .prefix(&staged_prefix(target))
                .suffix(STAGED_SUFFIX)
                .make_in(parent_of(target), open)?;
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

/// Writes over a file of the caller's own, in the blocks that it has, and pads with line feeds.
/// A reader may catch it half-way, so this is for notes on a disk that has no room to stage them.
pub fn overwrite_text(path: &Path, contents: &[u8]) -> Result<(), FileError> {
    let failed = |error| FileError::io(path, error);
    let mut file = File::options()
        .write(true)
        .custom_flags((OFlag::O_NOFOLLOW | OFlag::O_NONBLOCK).bits())
        .open(path)
        .map_err(failed)?;
    let found = file.metadata().map_err(failed)?;
    if !found.is_file() || found.nlink() != 1 {
        return Err(FileError::new(path, FileProblem::NotRegular));
    }
    if found.uid() != geteuid().as_raw() {
        return Err(FileError::new(path, FileProblem::WrongOwner(found.uid())));
    }
    if contents.len() as u64 > found.len().max(found.blocks() * 512) {
        return Err(FileError::io(path, nix::errno::Errno::ENOSPC));
    }
    let mut padded = contents.to_vec();
    padded.resize(contents.len().max(found.len() as usize), b'\n');
    file.write_all(&padded).map_err(failed)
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
