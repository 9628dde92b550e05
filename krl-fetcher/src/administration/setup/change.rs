//! One file's contents before and after.

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::unistd::User;
use similar::TextDiff;
use sshca_system::files::{self, FileError};

use super::{SetupError, refuse};

const MAX_BYTES: usize = 4 << 20;

/// `None` stands for a file that does not exist.
pub(super) struct Change {
    /// With symbolic links followed, so that they stay links.
    pub(super) path: PathBuf,
    pub(super) before: Option<Vec<u8>>,
    pub(super) after: Option<Vec<u8>>,
    /// The directory exists for this file alone, and goes when the file does.
    pub(super) owns_directory: bool,
    mode: u32,
    owner: Option<(u32, u32)>,
    /// The account whose group a new file gets. It may not exist until the file is written.
    reader: Option<&'static str>,
    /// Gives the part of the file that a diff may show.
    shown: fn(&[u8]) -> Vec<u8>,
}

impl Change {
    /// Leaves the file as it is, until `after` is set.
    pub(super) fn read(path: &Path) -> Result<Self, FileError> {
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let before = match files::read(&path, MAX_BYTES) {
            Err(error) if error.is_not_found() => None,
            read => Some(read?),
        };
        let metadata = fs::metadata(&path).ok();
        Ok(Self {
            after: before.clone(),
            before,
            owns_directory: false,
            mode: metadata.as_ref().map_or(0o644, |file| file.mode() & 0o7777),
            owner: metadata.map(|file| (file.uid(), file.gid())),
            reader: None,
            shown: <[u8]>::to_vec,
            path,
        })
    }

    /// Sets the mode and reader of a file that does not exist yet.
    pub(super) fn if_new(mut self, mode: u32, reader: Option<&'static str>) -> Self {
        if self.before.is_none() {
            (self.mode, self.reader) = (mode, reader);
        }
        self
    }

    pub(super) fn showing_only(mut self, part: fn(&[u8]) -> Vec<u8>) -> Self {
        self.shown = part;
        self
    }

    /// Applies `strip` to the file, and deletes one that held nothing else.
    pub(super) fn stripped(path: &Path, strip: fn(&[u8]) -> Vec<u8>) -> Result<Self, FileError> {
        let mut change = Self::read(path)?;
        if let Some(before) = change.before.as_ref().filter(|text| !text.is_empty()) {
            change.after = Some(strip(before)).filter(|rest| !rest.is_empty());
        }
        Ok(change)
    }

    pub(super) fn text(&self) -> &[u8] {
        self.after.as_deref().unwrap_or_default()
    }

    pub(super) fn is_needed(&self) -> bool {
        self.before != self.after
    }

    pub(super) fn apply(&self) -> Result<(), SetupError> {
        files::remove_stale_staged(&self.path);
        if !self.is_needed() {
            return Ok(());
        }
        if Self::read(&self.path)?.before != self.before {
            let path = self.path.display();
            return refuse(format!("{path} changed meanwhile; run the command again"));
        }
        Ok(self.write(self.after.as_deref())?)
    }

    /// Also after a failed `apply`, which may or may not have replaced the file.
    pub(super) fn revert(&self) -> Result<(), FileError> {
        if Self::read(&self.path)?.before == self.after {
            self.write(self.before.as_deref())?;
        }
        Ok(())
    }

    pub(super) fn diff(&self) -> String {
        let side = |contents: &Option<Vec<u8>>| match contents {
            Some(bytes) => (
                self.path.display().to_string(),
                String::from_utf8_lossy(&(self.shown)(bytes)).into_owned(),
            ),
            None => ("/dev/null".to_owned(), String::new()),
        };
        let ((old_name, old), (new_name, new)) = (side(&self.before), side(&self.after));
        TextDiff::from_lines(&old, &new)
            .unified_diff()
            .header(&old_name, &new_name)
            .to_string()
    }

    fn write(&self, contents: Option<&[u8]>) -> Result<(), FileError> {
        let failed = |error| FileError::io(&self.path, error);
        let directory = self.path.parent().unwrap_or(Path::new("/"));
        let Some(contents) = contents else {
            fs::remove_file(&self.path).map_err(failed)?;
            files::sync_dir(directory)?;
            if self.owns_directory {
                // This fails, as it should, once somebody else has a file there.
                let _ = fs::remove_dir(directory);
            }
            return Ok(());
        };
        files::create_dir(directory, 0o755)?;
        files::write_atomic(&self.path, contents, self.mode)?;
        if let Some((user, group)) = self.owner {
            chown(&self.path, Some(user), Some(group)).map_err(failed)?;
        }
        if let Some(name) = self.reader {
            let user = User::from_name(name).and_then(|user| user.ok_or(Errno::ENOENT));
            let group = user.map_err(|error| failed(error.into()))?.gid;
            chown(&self.path, None, Some(group.as_raw())).map_err(failed)?;
        }
        Ok(())
    }
}
