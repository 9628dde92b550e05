//! `RUN_DIR/unsaved-bundle`: the bundle in force, while a full disk has no room for its files.
//!
//! The file is one line of JSON and then the signed bytes. It names the stored bundle that it
//! stands in for, so it counts for nothing once anything else has been stored.

use std::fs::{self, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sshca_formats::{Bundle, Fingerprint};
use sshca_system::files::{self, FileError, FileProblem};

use crate::trust::check_format;
use crate::{HostConfig, HostFile, Kept, SourceKind, TrustError, kept};

const FORMAT: u32 = 1;
const MAX_BYTES: usize = Bundle::MAX_BYTES + kept::MAX_BYTES;

/// A bundle that is in force, but would not survive a reboot.
pub struct UnsavedBundle {
    /// On a host that follows LemonLDAP::NG, the contents of its stored list.
    pub(crate) file: Vec<u8>,
    /// All that the host enforces beyond it. It takes the place of `kept.json`.
    pub(crate) kept: Kept,
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    pin: Fingerprint,
    /// The hash of the stored bundle, if that could be read.
    replaces: Option<Fingerprint>,
    kept: kept::Stored,
}

impl UnsavedBundle {
    pub fn path(config: &HostConfig) -> PathBuf {
        config.run_dir.join("unsaved-bundle")
    }

    /// Any user may ask.
    pub fn exists(config: &HostConfig) -> bool {
        Self::path(config).exists()
    }

    /// The caller holds the installer's lock.
    pub fn forget(config: &HostConfig) -> Result<(), FileError> {
        // A read-only directory refuses to remove even what it does not have.
        match Self::exists(config) {
            true => files::remove_if_present(&Self::path(config)),
            false => Ok(()),
        }
    }

    /// `None` if the stored bundle is the one in force. Ask before reading that one, which is
    /// replaced before this file is removed.
    pub(crate) fn read(config: &HostConfig) -> Result<Option<Self>, TrustError> {
        let path = Self::path(config);
        let bytes = match files::read_trusted(&path, MAX_BYTES) {
            Err(error) if is_absent(&error, config) => return Ok(None),
            read => read?,
        };
        let mut parts = bytes.splitn(2, |&byte| byte == b'\n');
        let (header, file) = (parts.next().unwrap_or_default(), parts.next());
        check_format(header, &path, FORMAT)?;
        let damaged = || TrustError::DamagedKept(path.clone());
        let header: Header = serde_json::from_slice(header).map_err(|_| damaged())?;
        if header.pin != config.pin || header.replaces != stored_hash(config) {
            return Ok(None);
        }
        Ok(Some(Self {
            file: file.ok_or_else(damaged)?.to_vec(),
            kept: Kept::from_stored(header.kept).ok_or_else(damaged)?,
        }))
    }

    pub(crate) fn to_file(&self, config: &HostConfig) -> HostFile {
        let header = serde_json::json!(Header {
            format: FORMAT,
            pin: config.pin,
            replaces: stored_hash(config),
            kept: self.kept.to_stored(),
        });
        let contents = [header.to_string().as_bytes(), b"\n", &self.file].concat();
        HostFile::public(Self::path(config), contents)
    }

    /// `opk verify` has to find the file without root. All else in the directory has a mode of its own.
    pub(crate) fn open_directory(config: &HostConfig) -> Result<(), FileError> {
        const SEARCHABLE: u32 = 0o011;
        let directory = &config.run_dir;
        let opened = fs::metadata(directory).and_then(|found| match found.permissions().mode() {
            mode if mode & SEARCHABLE == SEARCHABLE => Ok(()),
            mode => fs::set_permissions(directory, Permissions::from_mode(mode | SEARCHABLE)),
        });
        opened.map_err(|error| FileError::io(directory, error))
    }
}

fn stored_hash(config: &HostConfig) -> Option<Fingerprint> {
    let path = match config.source_kind {
        SourceKind::Bundle => config.bundle_path(),
        SourceKind::Llng => config.llng_path(),
    };
    let stored = files::read_trusted(&path, MAX_BYTES).ok()?;
    Some(Fingerprint::of_blob(&stored))
}

fn is_absent(error: &FileError, config: &HostConfig) -> bool {
    let FileProblem::Io(error) = &error.problem else {
        return false;
    };
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => true,
        // A closed run directory has never held one. `doctor` warns of a closed one above it.
        ErrorKind::PermissionDenied => !UnsavedBundle::exists(config),
        _ => false,
    }
}
