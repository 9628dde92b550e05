//! The directory with each account's `AuthorizedPrincipalsFile`.
//!
//! sshd reads a file as the account itself, which may not exist yet. So everybody may read the
//! files, and only root may list them.
//!
//! An account that nobody may use any more keeps an empty file. That tells the module that its sudo
//! still needs a rule, or taking a person's rights away would give their cron jobs sudo.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, DirEntry, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use nix::unistd::geteuid;
use sshca_host::HostConfig;
use sshca_policy::{HostPart, is_account_name};
use sshca_system::files::{self, FileError, StagedFile};

use super::{PolicyError, expiry};
use crate::error::Error;

const DIRECTORY_MODE: u32 = 0o711;
const FILE_MODE: u32 = 0o644;
const MAX_FILE_BYTES: usize = 256 << 20;
/// Waiting for the disk after each of more files would take too long. Any that a power cut
/// damages are made again in the first round after it.
const MAX_SYNCED: usize = 16;

/// How the directory differs from what it should hold.
pub(super) struct Changes {
    directory: PathBuf,
    is_directory_wrong: bool,
    strays: Vec<PathBuf>,
    /// Those that lose a line come first.
    writes: Vec<Write>,
}

struct Write {
    account: String,
    text: String,
    /// The lines that may stay, if some must go.
    remainder: Option<String>,
}

impl Changes {
    pub(super) fn find(config: &HostConfig, part: &HostPart, now: u64) -> Result<Self, Error> {
        let wanted = part.principals_files(now, expiry::speller());
        Ok(Self::between(
            config.principals_dir(),
            wanted.map_err(PolicyError::Part)?,
        )?)
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.is_directory_wrong && self.strays.is_empty() && self.writes.is_empty()
    }

    /// One file's failure holds back no other. Gives the first.
    pub(super) fn apply(self) -> Result<(), FileError> {
        if self.is_empty() {
            return Ok(());
        }
        self.prepare_directory()?;
        let is_synced = self.writes.len() <= MAX_SYNCED;
        let removals = self.strays.iter().map(|path| remove(path));
        let writes = self.writes.iter();
        let writes = writes.map(|write| write.apply(&self.directory, is_synced));
        let outcomes = Vec::from_iter(removals.chain(writes));
        files::sync_dir(&self.directory)?;
        outcomes.into_iter().collect()
    }

    fn between(
        directory: PathBuf,
        mut wanted: BTreeMap<String, String>,
    ) -> Result<Self, FileError> {
        let (mut strays, mut writes) = (Vec::new(), Vec::new());
        for entry in entries(&directory)? {
            let name = entry.file_name().into_string().unwrap_or_default();
            let found = entry.metadata().ok().filter(|found| {
                found.is_file() && found.uid() == geteuid().as_raw() && mode(found) == FILE_MODE
            });
            let read = |_| files::read(&entry.path(), MAX_FILE_BYTES).ok();
            let Some(old) = found.filter(|_| is_account_name(&name)).and_then(read) else {
                strays.push(entry.path());
                continue;
            };
            let text = wanted.remove(&name).unwrap_or_default();
            // A file that was overwritten on a full disk ends in empty lines.
            if old.trim_ascii_end() != text.trim_ascii_end().as_bytes() {
                let remainder = remainder(&String::from_utf8_lossy(&old), &text);
                writes.push(Write {
                    account: name,
                    text,
                    remainder,
                });
            }
        }
        writes.sort_by_key(|write| write.remainder.is_none());
        writes.extend(wanted.into_iter().map(|(account, text)| Write {
            account,
            text,
            remainder: None,
        }));
        let found = fs::metadata(&directory);
        Ok(Self {
            is_directory_wrong: !found.is_ok_and(|it| it.is_dir() && mode(&it) == DIRECTORY_MODE),
            directory,
            strays,
            writes,
        })
    }

    fn prepare_directory(&self) -> Result<(), FileError> {
        let directory = &self.directory;
        if !directory.is_dir() {
            files::remove_if_present(directory)?;
        }
        files::create_dir(directory, DIRECTORY_MODE)?;
        fs::set_permissions(directory, Permissions::from_mode(DIRECTORY_MODE))
            .map_err(|error| FileError::io(directory, error))?;
        files::check_trusted_dir(directory)
    }
}

impl Write {
    fn apply(&self, directory: &Path, is_synced: bool) -> Result<(), FileError> {
        let (path, text) = (directory.join(&self.account), self.text.as_bytes());
        let staged = match is_synced {
            true => StagedFile::new(&path, text, FILE_MODE),
            false => StagedFile::unsynced(&path, text, FILE_MODE),
        };
        match staged.and_then(StagedFile::commit) {
            Err(full) if full.is_disk_full() => files::overwrite_text(&path, text).map_err(|_| {
                // What is left always fits, so nobody keeps a right for lack of room.
                if let Some(remainder) = &self.remainder {
                    let _ = files::overwrite_text(&path, remainder.as_bytes());
                }
                full
            }),
            written => written,
        }
    }
}

/// None if the directory is missing.
pub(super) fn entries(directory: &Path) -> Result<Vec<DirEntry>, FileError> {
    match fs::read_dir(directory).and_then(Iterator::collect) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(Vec::new())
        }
        listed => listed.map_err(|error| FileError::io(directory, error)),
    }
}

/// A link is removed, and not followed.
pub(super) fn remove(path: &Path) -> Result<(), FileError> {
    match path.is_dir() {
        true => fs::remove_dir_all(path).map_err(|error| FileError::io(path, error)),
        false => files::remove_if_present(path),
    }
}

fn remainder(old: &str, new: &str) -> Option<String> {
    let new = HashSet::<_>::from_iter(new.lines());
    let old = old.lines().filter(|line| !line.is_empty());
    let (kept, lost): (Vec<_>, Vec<_>) = old.partition(|line| new.contains(line));
    (!lost.is_empty()).then(|| kept.join("\n"))
}

fn mode(found: &fs::Metadata) -> u32 {
    found.mode() & 0o7777
}
