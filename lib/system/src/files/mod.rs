//! Reading with limits, reading only what is trustworthy, and writing all or nothing.

mod lock;
mod owner;
mod read;
mod write;

use std::{
    io,
    path::{Path, PathBuf},
};

pub use lock::FileLock;
pub use owner::AsOwner;
pub use read::{check_trusted_dir, open_regular, read, read_stream, read_trusted};
use sshca_formats::text::printable;
pub use write::{
    StagedFile, check_replaceable, create_dir, overwrite_text, remove_if_present,
    remove_stale_staged, sync_dir, write_atomic,
};

/// What went wrong, and with which file.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", printable(&path.to_string_lossy()))]
pub struct FileError {
    /// The file or directory concerned.
    pub path: PathBuf,
    /// What went wrong.
    pub problem: FileProblem,
}

/// The kinds of [`FileError`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileProblem {
    /// The system refused.
    #[error("{0}")]
    Io(io::Error),
    /// Past the limit, which is given in bytes.
    #[error("it is larger than the limit of {0} bytes")]
    TooLarge(usize),
    /// A directory, pipe or device.
    #[error("it is not a regular file")]
    NotRegular,
    /// This other user could change it.
    #[error("it is owned by uid {0}, so it is not trusted; give it to root with chown")]
    WrongOwner(u32),
    /// With this mode, others could change it.
    #[error(
        "it is writable by group or others (mode {0:04o}), so it is not trusted; run chmod go-w on it"
    )]
    Writable(u32),
    /// Root was to run code from it.
    #[error(
        "others than root can change it, so root loads no library from there; run this as the owner of the CA's directory"
    )]
    NotOnlyRoots,
    /// Another process kept a lock for too long.
    #[error("another process has held this lock for too long; try again")]
    Locked,
}

impl FileError {
    /// An error of the system's about `path`.
    pub fn io(path: &Path, error: impl Into<io::Error>) -> Self {
        Self::new(path, FileProblem::Io(error.into()))
    }

    /// Whether the file does not exist.
    pub fn is_not_found(&self) -> bool {
        matches!(&self.problem, FileProblem::Io(error) if error.kind() == io::ErrorKind::NotFound)
    }

    /// Whether the disk, or the writer's quota on it, is out of blocks or inodes.
    pub fn is_disk_full(&self) -> bool {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        matches!(&self.problem, FileProblem::Io(error) if matches!(error.kind(), StorageFull | QuotaExceeded))
    }

    fn new(path: &Path, problem: FileProblem) -> Self {
        Self {
            path: path.to_owned(),
            problem,
        }
    }
}

/// How much more a user other than root may write to the disk of `path`.
pub fn free_bytes(path: &Path) -> Option<u64> {
    let disk = nix::sys::statvfs::statvfs(path).ok()?;
    // The counts have 32 bits on some machines.
    let free = u128::from(disk.blocks_available()) * u128::from(disk.fragment_size());
    Some(u64::try_from(free).unwrap_or(u64::MAX))
}

fn parent_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
