//! Where a new account's home goes, and completing one that `useradd` did not finish.

use std::fs::{self, DirBuilder, File, Permissions};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::os::unix::process::CommandExt;
use std::path::Path;

use nix::libc;
use sshca_system::files::FileError;

use super::account_files::{UserLine, text_of};
use super::{AccountError, tools};

const BASH: &str = "/bin/bash";
const PLAIN_SHELL: &str = "/bin/sh";

/// From `/etc/default/useradd`.
pub(super) struct Defaults {
    homes: String,
    skeleton: String,
    pub(super) shell: String,
}

impl Defaults {
    /// Distributions ship `/bin/sh` as the default, which nobody wants for a person.
    pub(super) fn read() -> Self {
        let text = text_of("/etc/default/useradd").unwrap_or_default();
        let path = |key: &str| {
            let value = text.lines().rev().find_map(|line| line.strip_prefix(key));
            value.map(str::trim).filter(|it| it.starts_with('/'))
        };
        let shell = path("SHELL=").filter(|it| *it != PLAIN_SHELL);
        let shell = shell.or(Path::new(BASH).exists().then_some(BASH));
        Self {
            homes: path("HOME=")
                .unwrap_or("/home")
                .trim_end_matches('/')
                .into(),
            skeleton: path("SKEL=").unwrap_or("/etc/skel").into(),
            shell: shell.unwrap_or(PLAIN_SHELL).into(),
        }
    }

    pub(super) fn home_of(&self, name: &str) -> String {
        format!("{}/{name}", self.homes)
    }

    /// It never deletes or overwrites anything, since other hosts may share the home.
    pub(super) fn complete_home(&self, user: &UserLine) -> Result<(), AccountError> {
        let home = Path::new(&user.home);
        let failed = |error| FileError::io(home, error);
        if home.symlink_metadata().is_err() {
            DirBuilder::new().mode(0o700).create(home).map_err(failed)?;
        }
        if fs::metadata(home).map_err(failed)?.uid() != user.uid {
            let mut options = File::options();
            options
                .read(true)
                .custom_flags(libc::O_DIRECTORY | libc::O_NOFOLLOW);
            let directory = options.open(home).map_err(failed)?;
            let is_empty = fs::read_dir(home).map_err(failed)?.next().is_none();
            if !is_empty || directory.metadata().map_err(failed)?.uid() != 0 {
                let problem = format!("{} belongs to somebody else", user.home);
                return Err(AccountError::Refused(problem));
            }
            (directory.set_permissions(Permissions::from_mode(0o700))).map_err(failed)?;
            fchown(&directory, Some(user.uid), Some(user.gid)).map_err(failed)?;
        } else if fs::metadata(home).map_err(failed)?.mode() & 0o700 == 0 {
            fs::set_permissions(home, Permissions::from_mode(0o700)).map_err(failed)?;
        }
        // As the user, so that no link in the home can lead root astray. A login works without them.
        if let Some(cp) = tools::find("cp") {
            let mut copy = tools::command(&cp);
            copy.args(["-Rn", "--", &format!("{}/.", self.skeleton), &user.home]);
            copy.uid(user.uid).gid(user.gid);
            let _ = tools::run(copy);
        }
        Ok(())
    }
}
