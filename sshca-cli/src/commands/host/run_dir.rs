//! One command at a time, and a reload of sshd that is owed until it has worked.
//!
//! The debt is kept under /run, since a boot starts sshd afresh and so settles it.

use std::{fs, path::Path, time::Duration};

use sshca_system::{
    files::{self, FileError, FileLock},
    sshd::{Sshd, SshdError},
};

use crate::{
    failure::{Failure, Outcome},
    output,
};

const DIRECTORY: &str = "/run/sshca-host-renew";
const LOCK: &str = "/run/sshca-host-renew/lock";
const RELOAD_OWED: &str = "/run/sshca-host-renew/reload-owed";
const PATIENCE: Duration = Duration::from_secs(300);

pub(super) struct RunDir {
    _lock: FileLock,
}

impl RunDir {
    pub(super) fn lock() -> Outcome<Self> {
        let locked = files::create_dir(Path::new(DIRECTORY), 0o700)
            .and_then(|()| FileLock::acquire(Path::new(LOCK), PATIENCE));
        let lock = locked.map_err(|error| match &error.problem {
            files::FileProblem::Io(cause)
                if cause.kind() == std::io::ErrorKind::PermissionDenied =>
            {
                Failure::new(format_args!("{error}; run this as root"))
            }
            _ => error.into(),
        })?;
        Ok(Self { _lock: lock })
    }

    /// Call it before the change, so that a kill between the two loses no reload.
    pub(super) fn owe_reload(&self) -> Outcome {
        Ok(files::write_atomic(Path::new(RELOAD_OWED), b"", 0o600)?)
    }

    /// Gives whether sshd was reloaded.
    pub(super) fn reload_if_owed(&self) -> Outcome<bool> {
        let owed = Path::new(RELOAD_OWED);
        if !owed.exists() {
            return Ok(false);
        }
        let reloaded = match Sshd::find_checked().and_then(|sshd| sshd.reload()) {
            Ok(reload) => reload.was_running,
            Err(SshdError::NotInstalled) => false,
            Err(error) => {
                return Err(Failure::new(format_args!(
                    "sshd was not reloaded: {error}. The next `sshca-cli host renew` tries again"
                )));
            }
        };
        if !reloaded {
            output::notice("found no running sshd to reload; the change applies when it starts");
        }
        fs::remove_file(owed).map_err(|error| FileError::io(owed, error))?;
        Ok(reloaded)
    }
}
