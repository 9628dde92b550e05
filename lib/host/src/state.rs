//! A root-only directory in which the PAM module keeps its files.

use std::fmt::Display;
use std::fs::{self, File, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use sshca_system::files::{self, FileError, StagedFile};

use crate::reserve::Reserve;

const DIRECTORY_MODE: u32 = 0o700;
const FILE_MODE: u32 = 0o600;

/// A file of the module's, or of `/proc`, that could not be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum StateError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{}: {problem}", path.display())]
    Other { path: PathBuf, problem: String },
}

pub(crate) struct StateDirectory {
    parent: PathBuf,
    path: PathBuf,
}

impl StateError {
    pub(crate) fn new(path: &Path, problem: impl Display) -> Self {
        Self::Other {
            path: path.to_owned(),
            problem: problem.to_string(),
        }
    }

    pub(crate) fn is_disk_full(&self) -> bool {
        matches!(self, Self::File(error) if error.is_disk_full())
    }
}

impl StateDirectory {
    pub(crate) fn new(parent: &Path, name: &str) -> Self {
        Self {
            parent: parent.to_owned(),
            path: parent.join(name),
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Makes the directory if need be, and checks that nobody else can change or swap it.
    pub(crate) fn create(&self) -> Result<(), StateError> {
        files::create_dir(&self.parent, 0o755)?;
        files::check_trusted_dir(&self.parent)?;
        files::create_dir(&self.path, DIRECTORY_MODE)?;
        Ok(files::check_trusted_dir(&self.path)?)
    }

    /// `None` only if the file does not exist.
    pub(crate) fn read(&self, name: &str, limit: usize) -> Result<Option<Vec<u8>>, StateError> {
        let bytes = match files::read_trusted(&self.path.join(name), limit) {
            Err(error) if error.is_not_found() => return Ok(None),
            read => read?,
        };
        files::check_trusted_dir(&self.parent)?;
        Ok(Some(bytes))
    }

    /// Atomic but not durable: for what means nothing after a reboot.
    pub(crate) fn write(&self, name: &str, contents: &[u8]) -> Result<(), StateError> {
        Ok(StagedFile::unsynced(&self.path.join(name), contents, FILE_MODE)?.commit()?)
    }

    /// Like `write`, but a full disk is no obstacle while `reserve` lasts.
    pub(crate) fn write_or_draw(
        &self,
        name: &str,
        contents: &[u8],
        reserve: &Reserve,
    ) -> Result<(), StateError> {
        match self.write(name, contents) {
            Err(StateError::File(full)) if full.is_disk_full() => {
                let path = self.path.join(name);
                Ok(reserve.stage(&path, contents, FILE_MODE, full)?.commit()?)
            }
            written => written,
        }
    }

    /// Creates a file durably, or gives false if it exists. The file is empty, so that a file size
    /// limit set by sudo's caller cannot interfere.
    pub(crate) fn claim(&self, name: &str) -> Result<bool, StateError> {
        let path = self.path.join(name);
        let file = match File::options()
            .write(true)
            .create_new(true)
            .mode(FILE_MODE)
            .open(&path)
        {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(false),
            created => created.map_err(|error| FileError::io(&path, error))?,
        };
        let settled = file
            .set_permissions(Permissions::from_mode(FILE_MODE))
            .and_then(|()| file.sync_all())
            .map_err(|error| FileError::io(&path, error))
            .and_then(|()| files::sync_dir(&self.path));
        if let Err(error) = settled {
            // If this fails too the name stays claimed, which errs on the safe side.
            let _ = fs::remove_file(&path);
            return Err(error.into());
        }
        Ok(true)
    }

    pub(crate) fn names(&self) -> Result<Vec<String>, StateError> {
        let failed = |error| FileError::io(&self.path, error);
        let mut names = Vec::new();
        for entry in fs::read_dir(&self.path).map_err(failed)? {
            names.extend(entry.map_err(failed)?.file_name().into_string());
        }
        Ok(names)
    }

    /// Another process may have removed the file first.
    pub(crate) fn remove(&self, name: &str) -> Result<(), StateError> {
        Ok(files::remove_if_present(&self.path.join(name))?)
    }
}
