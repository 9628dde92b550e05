//! The files in which a host keeps the access policy.
//!
//! They never draw on the reserve, which is for revocations. One that finds the state directory's
//! disk full waits in the run directory, and counts from there until it is saved.

use std::path::PathBuf;

use sshca_policy::{Document, LabelStatement};
use sshca_system::files::{self, FileError, StagedFile};

use crate::HostConfig;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PolicyFile {
    /// The signed policy.
    Document,
    /// A registered host's signed labels.
    Labels,
    /// A [`StoredPart`](crate::StoredPart).
    Part,
    /// The fetcher's note of what is in force. Only this one is public.
    Note,
}

impl PolicyFile {
    pub const ALL: [Self; 4] = [Self::Document, Self::Labels, Self::Part, Self::Note];

    /// Where the copy that counts is.
    pub fn path(self, config: &HostConfig) -> PathBuf {
        match self.is_unsaved(config) {
            true => self.unsaved_path(config),
            false => self.saved_path(config),
        }
    }

    /// Whether a reboot would lose it.
    pub fn is_unsaved(self, config: &HostConfig) -> bool {
        self.unsaved_path(config).exists()
    }

    pub fn read(self, config: &HostConfig) -> Result<Vec<u8>, FileError> {
        match files::read_trusted(&self.path(config), self.max_bytes()) {
            // It may have been saved in between.
            Err(error) if error.is_not_found() => {
                files::read_trusted(&self.saved_path(config), self.max_bytes())
            }
            read => read,
        }
    }

    /// Says whether the contents changed. All writers must hold one lock.
    pub fn write(self, config: &HostConfig, contents: &[u8]) -> Result<bool, FileError> {
        let is_new = !self.read(config).is_ok_and(|found| found == contents);
        if !is_new && !self.is_unsaved(config) {
            return Ok(false);
        }
        let (saved, unsaved) = (self.saved_path(config), self.unsaved_path(config));
        files::remove_stale_staged(&saved);
        let written = match files::write_atomic(&saved, contents, self.mode()) {
            Err(full) if full.is_disk_full() && self == Self::Note => {
                files::overwrite_text(&saved, contents).map_err(|_| full)
            }
            // A reboot must not bring an older part back. The older document is of no more use.
            Err(full)
                if full.is_disk_full()
                    && self == Self::Part
                    && Self::Document.is_unsaved(config) =>
            {
                files::remove_if_present(&Self::Document.saved_path(config))
                    .and_then(|()| files::write_atomic(&saved, contents, self.mode()))
                    .map_err(|_| full)
            }
            written => written,
        };
        match written {
            Ok(()) if self.is_unsaved(config) => files::remove_if_present(&unsaved)?,
            Err(full) if full.is_disk_full() && is_new => {
                files::remove_stale_staged(&unsaved);
                files::create_dir(&config.run_dir, 0o755)
                    .and_then(|()| StagedFile::unsynced(&unsaved, contents, self.mode())?.commit())
                    .map_err(|_| full)?;
            }
            Err(full) if full.is_disk_full() => {}
            written => written?,
        }
        Ok(is_new)
    }

    pub fn remove(self, config: &HostConfig) -> Result<(), FileError> {
        files::remove_if_present(&self.saved_path(config))?;
        files::remove_if_present(&self.path(config))
    }

    pub(crate) fn saved_path(self, config: &HostConfig) -> PathBuf {
        config.state_dir.join(self.name())
    }

    fn unsaved_path(self, config: &HostConfig) -> PathBuf {
        config.run_dir.join(format!("unsaved-{}", self.name()))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Document => "policy",
            Self::Labels => "labels",
            Self::Part => "policy-part",
            Self::Note => "policy.json",
        }
    }

    fn mode(self) -> u32 {
        match self {
            Self::Note => 0o644,
            _ => 0o600,
        }
    }

    fn max_bytes(self) -> usize {
        match self {
            Self::Document => Document::MAX_BYTES,
            Self::Labels => LabelStatement::MAX_BYTES,
            Self::Part => Document::MAX_BYTES + LabelStatement::MAX_BYTES,
            Self::Note => 256 << 10,
        }
    }
}
