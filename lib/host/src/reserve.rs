//! Room that is set aside for the day a disk is full: a hidden directory of spare files.
//!
//! A spare is an empty file that holds an inode and some blocks. A writer on a full disk renames
//! one and writes into it, so that whatever filled the disk cannot take the room first. Nothing
//! here needs a lock: only one process can rename a spare, and filling one changes no contents.

use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use nix::fcntl::{FallocateFlags, fallocate};
use nix::sys::statvfs::statvfs;
use sshca_system::files::{self, FileError, StagedFile};

use crate::state::StateError;
use crate::{DiskUse, HostConfig};

const BLOCK: u64 = 4096;
/// A login has up to two records.
const LOGIN_SPARES: u64 = 256;
const TOKEN_SPARES: u64 = 128;
/// While the installed files are small, this much is divided into spares for updates.
const UPDATE_BYTES: u64 = 640 << 10;
/// Enough for every file of one update.
const MIN_SPARES: u64 = 6;
/// Beyond `MIN_SPARES`, a reserve takes at most one part in so many of its disk.
const SHARE_OF_DISK: u64 = 8;

pub(crate) struct Reserve {
    pub(crate) purpose: DiskUse,
    /// Where the files that it serves are kept.
    directory: PathBuf,
    spares: u64,
    spare_bytes: u64,
}

impl Reserve {
    /// In the order in which they get room that has become free.
    pub(crate) fn all(config: &HostConfig) -> Vec<Self> {
        let mut all = Self::for_updates(config);
        all.push(Self::for_logins(&config.run_dir));
        all.push(Self::for_tokens(&config.state_dir));
        all
    }

    /// One for each directory that an update writes to. Any file there fits one spare, with room
    /// to grow.
    pub(crate) fn for_updates(config: &HostConfig) -> Vec<Self> {
        let files = [
            config.bundle_path(),
            config.llng_path(),
            config.revoked_keys_path.clone(),
            config.trusted_keys_path.clone(),
        ];
        let mut reserves = Vec::<Self>::new();
        for directory in files.iter().filter_map(|file| file.parent()) {
            if reserves.iter().any(|known| known.directory == directory) {
                continue;
            }
            let here = files.iter().filter(|file| file.parent() == Some(directory));
            let sizes = here.filter_map(|file| Some(fs::metadata(file).ok()?.len()));
            let largest = sizes.max().unwrap_or(0);
            let spare_bytes = (largest + largest / 4 + 4 * BLOCK).next_multiple_of(BLOCK);
            reserves.push(Self {
                purpose: DiskUse::Updates,
                directory: directory.to_owned(),
                spares: (UPDATE_BYTES / spare_bytes).max(MIN_SPARES),
                spare_bytes,
            });
        }
        reserves
    }

    pub(crate) fn for_logins(run_dir: &Path) -> Self {
        Self {
            purpose: DiskUse::Logins,
            directory: run_dir.to_owned(),
            spares: LOGIN_SPARES,
            spare_bytes: BLOCK,
        }
    }

    /// Apart from the one for updates, so that no user can use that up.
    pub(crate) fn for_tokens(state_dir: &Path) -> Self {
        Self {
            purpose: DiskUse::Tokens,
            directory: state_dir.to_owned(),
            spares: TOKEN_SPARES,
            spare_bytes: BLOCK,
        }
    }

    pub(crate) fn directory(&self) -> &Path {
        &self.directory
    }

    /// Makes what is missing, until the disk refuses. [`crate::Disk`] tells when too little is left.
    /// Never call it under sudo, whose caller can set a file size limit.
    pub(crate) fn fill(&self) {
        let prepared = [&self.directory, &self.path()]
            .into_iter()
            .try_for_each(|directory| {
                files::create_dir(directory, 0o755)?;
                files::check_trusted_dir(directory)
            });
        if prepared.is_err() {
            return;
        }
        let wanted = self.spares_that_fit();
        let mut spares = self.list();
        // Fewer and larger ones are wanted once the bundle has grown.
        for (spare, _) in spares.split_off(spares.len().min(wanted as usize)) {
            let _ = fs::remove_file(spare);
        }
        let missing = wanted as usize - spares.len();
        spares.extend(self.unused_names().take(missing).map(|name| (name, 0)));
        for (spare, bytes) in spares {
            if bytes < self.spare_bytes && self.allocate(&spare, bytes).is_none() {
                return;
            }
        }
    }

    /// Whether the next update, login or token would find room here.
    pub(crate) fn suffices(&self) -> bool {
        let spares = self.list();
        let bytes: u64 = spares.iter().map(|(_, bytes)| bytes).sum();
        let needed = match self.purpose {
            DiskUse::Updates => 3,
            DiskUse::Logins => 2,
            DiskUse::Tokens => 1,
        };
        spares.len() as u64 >= needed && bytes >= needed * self.spare_bytes
    }

    /// Stages a file that the disk has refused with the error `full`.
    pub(crate) fn stage(
        &self,
        target: &Path,
        contents: &[u8],
        mode: u32,
        full: FileError,
    ) -> Result<StagedFile, FileError> {
        let spares = self.list();
        // Trying in vain would hand the reserve to whatever is filling the disk.
        let held: u64 = spares.iter().map(|(_, bytes)| bytes).sum();
        let free = statvfs(&self.directory).map_or(0, |disk| {
            wide(disk.blocks_available()) * wide(disk.fragment_size())
        });
        if held + free < contents.len() as u64 {
            return Err(full);
        }
        // A spare that is too small is freed by the attempt, and so makes room for the next.
        for (spare, _) in spares {
            match StagedFile::from_spare(&spare, target, contents, mode) {
                // If the directory itself needs a block, the spare was not even renamed.
                Err(error) if error.is_disk_full() => drop(fs::remove_file(spare)),
                // Another process took it.
                Err(error) if error.is_not_found() => {}
                staged => return staged,
            }
        }
        Err(full)
    }

    /// Frees one spare after another, for as long as `attempt` finds the disk full.
    pub(crate) fn making_room<T>(
        &self,
        attempt: impl Fn() -> Result<T, StateError>,
    ) -> Result<T, StateError> {
        let is_full =
            |result: &Result<T, StateError>| result.as_ref().is_err_and(StateError::is_disk_full);
        let mut result = attempt();
        if is_full(&result) {
            for (spare, _) in self.list() {
                let _ = fs::remove_file(spare);
                result = attempt();
                if !is_full(&result) {
                    break;
                }
            }
        }
        result
    }

    /// Makes spares of files that are no longer needed and that only root could ever open.
    pub(crate) fn adopt(&self, unneeded: impl Iterator<Item = PathBuf>) {
        for (file, name) in unneeded.zip(self.unused_names()) {
            if fs::rename(&file, name).is_err() {
                let _ = fs::remove_file(file);
            }
        }
    }

    fn path(&self) -> PathBuf {
        self.directory.join(match self.purpose {
            DiskUse::Updates => ".reserve-for-updates",
            DiskUse::Logins => ".reserve-for-logins",
            DiskUse::Tokens => ".reserve-for-tokens",
        })
    }

    /// Each spare with the bytes that it holds, largest first. A spare becomes a trusted file, so
    /// there are none where somebody else could have put one.
    fn list(&self) -> Vec<(PathBuf, u64)> {
        let path = self.path();
        if files::check_trusted_dir(&self.directory)
            .and(files::check_trusted_dir(&path))
            .is_err()
        {
            return Vec::new();
        }
        let entries = fs::read_dir(path).into_iter().flatten().flatten();
        let mut spares: Vec<_> = entries
            .filter_map(|entry| {
                let found = entry.metadata().ok().filter(fs::Metadata::is_file)?;
                Some((entry.path(), found.blocks() * 512))
            })
            .collect();
        spares.sort_by_key(|(_, bytes)| std::cmp::Reverse(*bytes));
        spares
    }

    fn unused_names(&self) -> impl Iterator<Item = PathBuf> {
        let path = self.path();
        let names = (0u32..).map(move |number| path.join(number.to_string()));
        names.filter(|name| fs::symlink_metadata(name).is_err())
    }

    fn spares_that_fit(&self) -> u64 {
        let Ok(disk) = statvfs(&self.directory) else {
            return self.spares;
        };
        let bytes = wide(disk.blocks()) * wide(disk.fragment_size());
        let by_bytes = bytes / self.spare_bytes.max(wide(disk.fragment_size()));
        // A file system with no such limit gives 0.
        let limits = [by_bytes, wide(disk.files())]
            .into_iter()
            .filter(|&limit| limit > 0);
        let shares = limits.map(|limit| (limit / SHARE_OF_DISK).max(MIN_SPARES));
        shares.fold(self.spares, u64::min)
    }

    /// `None` if it got less than a whole spare. It keeps what it got.
    fn allocate(&self, spare: &Path, held: u64) -> Option<()> {
        let mut options = File::options();
        let file = options
            .write(true)
            .create(true)
            .truncate(false)
            .mode(0o600)
            .open(spare)
            .ok()?;
        let extend = |start: u64, bytes: u64| {
            let (start, bytes) = (start.try_into().ok()?, bytes.try_into().ok()?);
            fallocate(&file, FallocateFlags::FALLOC_FL_KEEP_SIZE, start, bytes).ok()
        };
        extend(0, self.spare_bytes).or_else(|| {
            (held / BLOCK..self.spare_bytes / BLOCK)
                .try_for_each(|block| extend(block * BLOCK, BLOCK))
        })
    }
}

/// The counts of `statvfs` have 32 bits on some machines.
pub(crate) fn wide(count: impl Into<u64>) -> u64 {
    count.into()
}
