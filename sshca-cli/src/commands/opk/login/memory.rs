//! What `opk login` remembers. It holds no token.

use std::{collections::BTreeMap, path::PathBuf, time::Duration};

use serde::{Deserialize, Serialize};
use sshca_formats::Fingerprint;
use sshca_system::files::{self, FileLock};

use super::provider::Choice;
use crate::{failure::Outcome, session::profile};

const LOCK_PATIENCE: Duration = Duration::from_mins(2);

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Memory {
    /// That of the last login with `--provider`.
    pub(super) provider: Option<Choice>,
    /// The keys that were made, by their files.
    pub(super) keys: BTreeMap<PathBuf, Fingerprint>,
}

impl Memory {
    /// Held for every change to it or to a key's files.
    pub(super) fn lock() -> Outcome<FileLock> {
        let dir = dir()?;
        files::create_dir(&dir, 0o700)?;
        Ok(FileLock::acquire(&dir.join("lock"), LOCK_PATIENCE)?)
    }

    pub(super) fn load() -> Outcome<Self> {
        Ok(profile::read_json(&dir()?.join("login.json"))?.unwrap_or_default())
    }

    pub(super) fn save(&self) -> Outcome {
        profile::write_json(&dir()?.join("login.json"), self)
    }
}

fn dir() -> Outcome<PathBuf> {
    let config = profile::config_dir().ok_or_else(profile::no_home)?;
    Ok(config.join("opk"))
}
