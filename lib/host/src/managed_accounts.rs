//! The record of the accounts that this host made or adopted for people. The fetcher writes it, and
//! the module goes by it.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sshca_system::files::{self, FileError};

use crate::HostConfig;

const FORMAT: u32 = 1;
const MAX_BYTES: usize = 64 << 20;

/// By name, which is also their user's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ManagedAccounts(pub BTreeMap<String, ManagedAccount>);

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ManagedAccount {
    /// An account of the same name with another UID is somebody else's.
    pub uid: u32,
    pub is_adopted: bool,
    /// From before the account is made until it is whole.
    pub is_unfinished: bool,
    /// The local groups that rules gave it. It keeps any that it got in another way.
    pub groups: BTreeSet<String>,
    /// From before the account is disabled until it is restored.
    pub disabled: Option<DisabledAccount>,
}

/// What an account gets back when its user returns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct DisabledAccount {
    pub since: u64,
    pub shell: String,
    /// The field of `/etc/shadow`.
    pub expiry: String,
    /// Whether systemd ran its services with no login.
    pub lingered: bool,
}

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: u32,
    accounts: T,
}

impl ManagedAccounts {
    pub fn path(config: &HostConfig) -> PathBuf {
        config.state_dir.join("accounts")
    }

    /// It is empty if there is no file. A damaged one gives [`io::ErrorKind::InvalidData`].
    pub fn load(config: &HostConfig) -> Result<Self, FileError> {
        let path = Self::path(config);
        let bytes = match files::read_trusted(&path, MAX_BYTES) {
            Err(error) if error.is_not_found() => return Ok(Self::default()),
            read => read?,
        };
        let problem = match serde_json::from_slice::<Stored<_>>(&bytes) {
            Ok(stored) if stored.format == FORMAT => return Ok(Self(stored.accounts)),
            Ok(_) => io::Error::other("it was written by a later release; upgrade sshca"),
            Err(_) => io::Error::new(io::ErrorKind::InvalidData, "it is damaged"),
        };
        Err(FileError::io(&path, problem))
    }

    /// All writers must hold one lock.
    pub fn save(&self, config: &HostConfig) -> Result<(), FileError> {
        let (path, format, accounts) = (Self::path(config), FORMAT, &self.0);
        let bytes = serde_json::to_vec(&Stored { format, accounts });
        let bytes = bytes.map_err(|error| FileError::io(&path, error))?;
        files::remove_stale_staged(&path);
        files::write_atomic(&path, &bytes, 0o600)
    }

    /// Whether `$uid` may open the account that has this name and this UID.
    pub fn is_own(&self, name: &str, uid: u32) -> bool {
        (self.0.get(name)).is_some_and(|it| it.uid == uid && !it.is_unfinished)
    }
}
