//! The account and the directories that `opk verify` needs: what is not a file's contents.

use std::fs;
use std::os::unix::fs::chown;
use std::path::Path;
use std::process::{Command, Stdio};

use nix::unistd::{Group, User};
use sshca_system::files::{self, FileError};

use super::{SetupError, refuse};
use crate::administration::opk::{CACHE_DIR, OWN_USER, POLICY_DIR};

/// In the account's comment field, by which `--undo` knows it.
const MARK: &str = "added by krl-fetcher setup";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Account,
    PolicyDirectory,
    Cache,
}

impl Place {
    /// The path that changes, and a line that says how.
    pub(super) fn describe(self) -> (&'static str, String) {
        match self {
            Self::Account => ("/etc/passwd", format!("the account and group {OWN_USER}")),
            Self::PolicyDirectory => (POLICY_DIR, format!("the directory {POLICY_DIR}")),
            Self::Cache => (CACHE_DIR, format!("the directory {CACHE_DIR}")),
        }
    }

    pub(super) fn make(self, user: &str) -> Result<(), SetupError> {
        match self {
            Self::Account => {
                let has_group = matches!(Group::from_name(user), Ok(Some(_)));
                let group = if has_group {
                    &["--gid", user][..]
                } else {
                    &["--user-group"]
                };
                let mut useradd = Command::new("/usr/sbin/useradd");
                useradd.args(["--system", "--no-create-home", "--home-dir", "/nonexistent"]);
                useradd.args(["--shell", "/usr/sbin/nologin", "--comment", MARK]);
                run(useradd.args(group).arg(user))
            }
            Self::PolicyDirectory => directory(POLICY_DIR, 0o750, 0, &account(user)?),
            Self::Cache => {
                let user = account(user)?;
                directory(CACHE_DIR, 0o700, user.uid.as_raw(), &user)
            }
        }
    }

    pub(super) fn remove(self) -> Result<(), SetupError> {
        let (path, removed) = match self {
            Self::Account if is_own_account() => {
                return run(Command::new("/usr/sbin/userdel").arg(OWN_USER));
            }
            Self::Account => return Ok(()),
            Self::PolicyDirectory => (POLICY_DIR, fs::remove_dir(POLICY_DIR)),
            Self::Cache => (CACHE_DIR, fs::remove_dir_all(CACHE_DIR)),
        };
        match removed.map_err(|error| FileError::io(Path::new(path), error)) {
            Err(error) if !error.is_not_found() => Err(error.into()),
            _ => Ok(()),
        }
    }
}

pub(super) fn is_own_account() -> bool {
    account(OWN_USER).is_ok_and(|user| user.gecos.as_bytes() == MARK.as_bytes())
}

pub(super) fn account(name: &str) -> Result<User, SetupError> {
    match User::from_name(name) {
        Ok(Some(user)) => Ok(user),
        _ => refuse(format!("the account {name} cannot be looked up")),
    }
}

/// It gets its name last, so that a kill leaves none with the wrong owner.
fn directory(path: &str, mode: u32, owner: u32, group_of: &User) -> Result<(), SetupError> {
    let staged = format!("{path}.sshca-new");
    files::create_dir(Path::new(&staged), mode)?;
    chown(&staged, Some(owner), Some(group_of.gid.as_raw()))
        .and_then(|()| fs::rename(&staged, path))
        .map_err(|error| {
            let _ = fs::remove_dir(&staged);
            FileError::io(Path::new(path), error).into()
        })
}

fn run(command: &mut Command) -> Result<(), SetupError> {
    let program = Path::new(command.get_program()).to_owned();
    let output = command.stdin(Stdio::null()).output();
    let output = output.map_err(|error| FileError::io(&program, error))?;
    if output.status.success() {
        return Ok(());
    }
    let said = String::from_utf8_lossy(&output.stderr);
    refuse(format!("{} failed: {}", program.display(), said.trim()))
}
