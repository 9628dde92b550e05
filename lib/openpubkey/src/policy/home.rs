//! `~/.opk/auth_id`, which its owner controls and may have booby-trapped.

use std::{
    env,
    fs::File,
    io::{self, ErrorKind, Read},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::mpsc,
    thread,
    time::Duration,
};

use nix::{
    errno::Errno,
    fcntl::{OFlag, open, openat},
    sys::stat::Mode,
    unistd::{User, geteuid},
};
use sshca_formats::text::{printable, quoted};
use sshca_system::files::{FileError, read_stream};

use super::{PolicyError, system_file};

pub(super) const MODE: u32 = 0o600;
pub(super) const MAX_BYTES: usize = 256 << 10;
const SUDO: &str = "/usr/bin/sudo";
const SUDO_PATIENCE: Duration = Duration::from_secs(10);

/// The sudoers line that lets the verifying user read home files through `program`, the absolute
/// path of sshca-cli. The `--` keeps the wildcard from matching options.
pub fn sudoers_rule(user: &str, program: &str) -> String {
    format!("{user} ALL=(root) NOPASSWD: {program} opk read-home -- *")
}

/// The account's home directory, if there is such an account.
pub fn home_of(account: &str) -> Option<PathBuf> {
    user_named(account).ok().map(|user| user.dir)
}

/// The account's home file, empty if it has none. This runs as root for a caller that is not
/// trusted: the path comes from the user database, and every check is made here.
pub fn read_home(account: &str) -> Result<Vec<u8>, PolicyError> {
    let user = user_named(account)?;
    Ok(read_directly(&user.dir, user.uid.as_raw())?.unwrap_or_default())
}

pub(super) fn path_in(home: &Path) -> PathBuf {
    home.join(".opk/auth_id")
}

/// Reads the file directly, or through sudo if that is not permitted.
pub(super) fn read(account: &str, home: &Path) -> Result<Option<Vec<u8>>, PolicyError> {
    let user = user_named(account)?;
    match read_directly(home, user.uid.as_raw()) {
        Err(error) if is_not_permitted(&error) && home == user.dir && !geteuid().is_root() => {
            let file = through_sudo(account).map_err(|error| {
                let reason = printable(&error.to_string()).into_owned();
                PolicyError::unusable(
                    &path_in(home),
                    format!("it cannot be read directly, nor through sudo: {reason}"),
                )
            })?;
            Ok(Some(file).filter(|file| !file.is_empty()))
        }
        other => other,
    }
}

/// Each step is opened from the one before and checked on its handle, so nothing can be swapped.
pub(super) fn read_directly(home: &Path, owner: u32) -> Result<Option<Vec<u8>>, PolicyError> {
    let path = path_in(home);
    if !home.is_absolute() {
        return Err(PolicyError::unusable(
            &path,
            "the home directory is not an absolute path",
        ));
    }
    let opened = |result| match result {
        Ok(handle) => Ok(Some(File::from(handle))),
        Err(Errno::ENOENT | Errno::ENOTDIR) => Ok(None),
        Err(Errno::ELOOP) => Err(PolicyError::unusable(
            &path,
            "it is a symbolic link; put the file itself there",
        )),
        Err(error) => Err(FileError::io(&path, error).into()),
    };
    let metadata_of = |file: &File| file.metadata().map_err(|error| FileError::io(&path, error));
    let no_link = OFlag::O_NOFOLLOW | OFlag::O_CLOEXEC;

    let Some(dir) = opened(open(
        &home.join(".opk"),
        no_link | OFlag::O_PATH,
        Mode::empty(),
    ))?
    else {
        return Ok(None);
    };
    let metadata = metadata_of(&dir)?;
    if !metadata.is_dir() {
        return Err(PolicyError::unusable(
            &path,
            ".opk is a symbolic link or a file; make it a directory",
        ));
    }
    if ![0, owner].contains(&metadata.uid()) || metadata.mode() & 0o002 != 0 {
        return Err(PolicyError::unusable(
            &path,
            "others can change .opk; give it to the account and run chmod 700 on it",
        ));
    }
    let flags = no_link | OFlag::O_RDONLY | OFlag::O_NONBLOCK | OFlag::O_NOCTTY;
    let Some(file) = opened(openat(&dir, "auth_id", flags, Mode::empty()))? else {
        return Ok(None);
    };
    system_file::check(&path, &metadata_of(&file)?, owner, MODE)?;
    Ok(Some(read_stream(file, &path, MAX_BYTES)?))
}

fn user_named(account: &str) -> Result<User, PolicyError> {
    let found = (account.len() <= 256).then(|| User::from_name(account).ok().flatten());
    found.flatten().ok_or_else(|| {
        PolicyError::Argument(format!(
            "there is no account {} on this host",
            quoted(account)
        ))
    })
}

fn is_not_permitted(error: &PolicyError) -> bool {
    use sshca_system::files::FileProblem::Io;
    matches!(error, PolicyError::File(FileError { problem: Io(error), .. }) if error.kind() == ErrorKind::PermissionDenied)
}

fn through_sudo(account: &str) -> io::Result<Vec<u8>> {
    let mut child = Command::new(SUDO)
        .arg("-n")
        .arg(env::current_exe()?)
        .args(["opk", "read-home", "--", account])
        .env_clear()
        .current_dir("/")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|error| io::Error::other(format!("{SUDO}: {error}")))?;
    // sudo is root's, so it cannot be killed from here; a hung one is left behind.
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().spawn(move || {
        let mut collect = || {
            let file = read_pipe(child.stdout.take(), MAX_BYTES + 1)?;
            let complaint = read_pipe(child.stderr.take(), 1024)?;
            if child.wait()?.success() && file.len() <= MAX_BYTES {
                return Ok(file);
            }
            Err(io::Error::other(String::from_utf8_lossy(&complaint).trim()))
        };
        let _ = sender.send(collect());
    })?;
    receiver
        .recv_timeout(SUDO_PATIENCE)
        .map_err(|_| io::Error::from(ErrorKind::TimedOut))?
}

fn read_pipe(pipe: Option<impl Read>, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if let Some(pipe) = pipe {
        pipe.take(limit as u64).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
