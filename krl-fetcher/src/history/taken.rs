//! Taking the module's files out of its way, and reading them.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use sshca_host::history::{Entry, Lane, Spool};
use sshca_system::files::{self, FileError};

use super::HistoryError;
use super::journal::random_id;

/// This much is read of a lane at a time, which bounds the fetcher's memory.
const BYTES_AT_A_TIME: u64 = 128 << 10;
const MAX_FILE_BYTES: usize = 1 << 30;

/// What one look at a lane gave.
#[derive(Default)]
pub(super) struct Taken {
    /// `None` for a damaged line.
    pub(super) entries: Vec<Option<Entry>>,
    pub(super) has_more: bool,
    /// Files to remove once the entries are safe.
    pub(super) finished: Vec<String>,
    /// Whether a writer still holds a file, and may yet add its line.
    pub(super) is_held: bool,
}

/// `read` says how far each file has been read, and is brought up to date.
pub(super) fn take(
    spool: &Spool,
    lane: Lane,
    read: &mut BTreeMap<String, u64>,
) -> Result<Taken, HistoryError> {
    let mut taken = Taken::default();
    let prefix = format!("taken-{}-", lane.name());
    let directory = spool.directory();
    let entries = fs::read_dir(directory).map_err(|error| FileError::io(directory, error))?;
    let names = entries
        .flatten()
        .filter_map(|it| it.file_name().into_string().ok());
    let mut names = Vec::from_iter(names.filter(|name| name.starts_with(&prefix)));
    names.sort();
    read.retain(|name, _| !name.starts_with(&prefix) || names.contains(name));
    for name in names {
        taken.read_file(spool, name, read)?;
    }
    // While the journal cannot be written, the earlier files stay unread. Leaving the module's
    // file alone until then keeps the spool within its bound.
    let current = spool.path(lane);
    if fs::symlink_metadata(&current).is_ok() {
        if taken.entries.is_empty() {
            let name = format!("{prefix}{}", random_id()?);
            let renamed = fs::rename(&current, directory.join(&name));
            renamed.map_err(|error| FileError::io(&current, error))?;
            taken.read_file(spool, name, read)?;
        } else {
            taken.has_more = true;
        }
    }
    Ok(taken)
}

impl Taken {
    fn read_file(
        &mut self,
        spool: &Spool,
        name: String,
        read: &mut BTreeMap<String, u64>,
    ) -> Result<(), FileError> {
        let path = spool.directory().join(&name);
        let failed = |error| FileError::io(&path, error);
        let found = fs::symlink_metadata(&path).map_err(failed)?;
        if !found.is_file() {
            // Something else stood in the spool's place, and the module has noted what that cost.
            return match found.is_dir() {
                true => fs::remove_dir_all(&path).map_err(failed),
                false => files::remove_if_present(&path),
            };
        }
        let (file, _) = files::open_regular(&path, MAX_FILE_BYTES)?;
        let is_held = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        let offset = read.entry(name.clone()).or_default();
        let is_at_end = self.read_lines(&file, offset, is_held).map_err(failed)?;
        self.has_more |= !is_at_end;
        self.is_held |= is_held;
        self.finished
            .extend((is_at_end && !is_held).then_some(name));
        Ok(())
    }

    /// Says whether it came to the end.
    fn read_lines(
        &mut self,
        mut file: &File,
        offset: &mut u64,
        is_held: bool,
    ) -> std::io::Result<bool> {
        file.seek(SeekFrom::Start(*offset))?;
        let (mut reader, until) = (BufReader::new(file), *offset + BYTES_AT_A_TIME);
        let mut line = Vec::new();
        while *offset < until {
            line.clear();
            let mut bounded = reader.by_ref().take(BYTES_AT_A_TIME);
            let bytes = bounded.read_until(b'\n', &mut line)? as u64;
            let is_unfinished = !line.ends_with(b"\n") && bytes < BYTES_AT_A_TIME;
            if bytes == 0 || (is_unfinished && is_held) {
                return Ok(true);
            }
            *offset += bytes;
            if line != b"\n" {
                self.entries.push(Entry::from_line(&line));
            }
        }
        Ok(false)
    }
}
