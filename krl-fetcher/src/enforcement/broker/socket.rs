//! Getting the listening socket: from systemd, or by binding it.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::time::Duration;

use listenfd::ListenFd;
use sshca_host::broker::{Channel, ChannelError};
use sshca_system::files::{self, FileError, FileLock, FileProblem};

pub(super) struct Socket {
    pub(super) listener: UnixListener,
    /// Keeps two daemons that start together from each replacing the other's socket.
    _lock: Option<FileLock>,
}

impl Socket {
    pub(super) fn inherited() -> io::Result<Option<Self>> {
        let Some(listener) = ListenFd::from_env().take_unix_listener(0)? else {
            return Ok(None);
        };
        listener.set_nonblocking(false)?;
        Ok(Some(Self {
            listener,
            _lock: None,
        }))
    }

    pub(super) fn bind(path: &Path) -> Result<Self, FileError> {
        let failed = |error| FileError::io(path, error);
        let directory = path.parent().unwrap_or(path);
        files::create_dir(directory, 0o755)?;
        files::check_trusted_dir(directory)?;
        let lock = match FileLock::acquire(&path.with_added_extension("lock"), Duration::ZERO) {
            Err(error) if matches!(error.problem, FileProblem::Locked) => Err(failed(taken()))?,
            lock => lock?,
        };
        remove_stale(path).map_err(failed)?;
        let listener = UnixListener::bind(path).map_err(failed)?;
        // Whoever connects before this is turned away by the check of the peer.
        fs::set_permissions(path, Permissions::from_mode(0o600)).map_err(failed)?;
        Ok(Self {
            listener,
            _lock: Some(lock),
        })
    }
}

/// systemd takes no lock, so only a refused connection shows that nobody listens.
fn remove_stale(path: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        Err(error) => return Err(error),
        Ok(found) if found.file_type().is_socket() => {}
        Ok(_) => return Err(io::Error::other("it is not a socket; move it away")),
    }
    match Channel::connect(path, Duration::from_secs(1)) {
        Err(ChannelError::Io(error)) if error.kind() == ErrorKind::ConnectionRefused => {
            fs::remove_file(path)
        }
        Err(ChannelError::Io(error)) => Err(error),
        _ => Err(taken()),
    }
}

fn taken() -> io::Error {
    io::Error::other("another process serves this socket")
}
