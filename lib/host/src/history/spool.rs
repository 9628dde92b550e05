//! `STATE_DIR/history`: the files to which the module appends, and from which the fetcher takes.
//!
//! Nothing here waits for a lock or for the disk. A writer holds a shared lock while it appends.
//! The fetcher renames a file before it reads it, and removes it only once no writer holds it.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use nix::fcntl::{AT_FDCWD, OFlag};
use nix::sys::stat::{Mode, SFlag, UtimensatFlags, mknod, utimensat};
use nix::sys::statvfs::statvfs;
use nix::sys::time::TimeSpec;
use sshca_system::files::{self, FileError};

use super::writers::Writers;
use super::{Entry, LiftedLimits};
use crate::HostConfig;
use crate::reserve::wide;

/// The history leaves this much of its disk free, so that the reserves can be filled again.
const SPARED_BYTES: u64 = 1 << 20;
const SPARED_INODES: u64 = 16;
const ATTEMPTS: usize = 4;

/// Only root can read it.
#[derive(Clone)]
pub struct Spool {
    directory: PathBuf,
    writers: Writers,
}

/// Strangers can cause refusals, so those have their own files and bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// Logins, their ends, and sudo.
    Logins,
    Refusals,
}

/// Why the module lost an event. It says so by setting the time of an empty file, which needs no
/// room, no file descriptor and no write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    Overflow(Lane),
    DiskFull,
    Unwritable,
}

/// Why the spool takes no event.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SpoolError {
    #[error("{} is full; check that krl-fetcher runs", .0.display())]
    Overflow(PathBuf),
    #[error("the disk that holds {} is full", .0.display())]
    DiskFull(PathBuf),
    #[error("the process has a limit on the size of files that cannot be lifted")]
    FileSizeLimit,
    #[error("too many events are waiting for the disk that holds {}", .0.display())]
    Crowded(PathBuf),
    #[error(transparent)]
    File(#[from] FileError),
}

impl Spool {
    pub fn new(config: &HostConfig) -> Self {
        Self::under(&config.state_dir, &config.run_dir)
    }

    pub(crate) fn under(state_dir: &Path, run_dir: &Path) -> Self {
        Self {
            directory: state_dir.join("history"),
            writers: Writers::new(run_dir),
        }
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// The file to which the module appends now.
    pub fn path(&self, lane: Lane) -> PathBuf {
        self.directory.join(format!("spool-{}", lane.name()))
    }

    /// An event that cannot be appended is noted as a [`Loss`].
    pub fn append(&self, entry: &Entry) -> Result<(), SpoolError> {
        let loss = |error: &SpoolError| match error {
            SpoolError::Overflow(_) => Loss::Overflow(entry.lane()),
            SpoolError::DiskFull(_) => Loss::DiskFull,
            SpoolError::File(error) if error.is_disk_full() => Loss::DiskFull,
            _ => Loss::Unwritable,
        };
        let is_event = matches!(entry, Entry::Login { .. } | Entry::Event(_));
        let Some(seat) = self.writers.take_seat(entry.lane()) else {
            if is_event {
                self.writers.remember_loss();
            }
            return Err(SpoolError::Crowded(self.directory.clone()));
        };
        seat.owe(is_event);
        let appended = self.write(entry);
        match &appended {
            Err(error) if is_event => seat.owe(!self.note_loss(loss(error))),
            _ => seat.owe(false),
        }
        appended
    }

    /// Makes the directory if need be, and checks that nobody else can change or swap it.
    pub fn create(&self) -> Result<(), FileError> {
        files::check_trusted_dir(self.directory.parent().unwrap_or(&self.directory))?;
        // Not `files::create_dir`, which waits for the disk.
        let made = DirBuilder::new().mode(0o700).create(&self.directory);
        match made
            .and_then(|()| fs::set_permissions(&self.directory, Permissions::from_mode(0o700)))
        {
            Err(error) if !self.directory.is_dir() => Err(FileError::io(&self.directory, error)),
            _ => files::check_trusted_dir(&self.directory),
        }
    }

    /// Makes the files that note losses, since a full disk would have no room for them. Then it
    /// notes the losses that their writers could not.
    pub fn prepare_for_losses(&self) {
        for loss in Loss::ALL {
            if self.make_marker(loss).is_ok() {
                let _ = self.set_marker(loss, UNIX_EPOCH);
            }
        }
        (self.writers).hand_over_losses(|| self.note_loss(Loss::Unwritable));
    }

    /// When events were last lost for this reason, if ever.
    pub fn last_loss(&self, loss: Loss) -> Option<SystemTime> {
        let marker = fs::symlink_metadata(self.marker(loss)).ok()?;
        marker.modified().ok().filter(|time| *time != UNIX_EPOCH)
    }

    /// Whether the history may grow. What a file system keeps back for root counts as room.
    pub fn check_room(&self) -> Result<(), SpoolError> {
        let is_full = statvfs(&self.directory).is_ok_and(|disk| {
            let bytes = wide(disk.blocks_free()).saturating_mul(wide(disk.fragment_size()));
            (disk.blocks() > 0 && bytes < SPARED_BYTES)
                || (disk.files() > 0 && wide(disk.files_free()) < SPARED_INODES)
        });
        match is_full {
            true => Err(SpoolError::DiskFull(self.directory.clone())),
            false => Ok(()),
        }
    }

    /// Says whether it could.
    pub(crate) fn note_loss(&self, loss: Loss) -> bool {
        let parent = self.directory.parent().unwrap_or(&self.directory);
        let is_trusted = |directory| files::check_trusted_dir(directory).is_ok();
        if !is_trusted(parent) || !is_trusted(&self.directory) {
            return false;
        }
        let _ = self.make_marker(loss);
        self.set_marker(loss, SystemTime::now()).is_ok()
    }

    fn write(&self, entry: &Entry) -> Result<(), SpoolError> {
        self.create()?;
        self.check_room()?;
        if !LiftedLimits::may_write() {
            return Err(SpoolError::FileSizeLimit);
        }
        let path = self.path(entry.lane());
        let failed = |error: io::Error| FileError::io(&path, error);
        let line = entry.to_line().map_err(|error| failed(error.into()))?;
        let (mut file, bytes) = open_current(&path).map_err(failed)?;
        if bytes + line.len() as u64 > entry.lane().max_spool_bytes() {
            return Err(SpoolError::Overflow(path));
        }
        // One call, so that no other writer's line can get into the middle.
        match file.write(line.as_bytes()).map_err(failed)? {
            written if written == line.len() => Ok(()),
            _ => Err(SpoolError::DiskFull(self.directory.clone())),
        }
    }

    fn marker(&self, loss: Loss) -> PathBuf {
        self.directory.join(loss.name())
    }

    fn make_marker(&self, loss: Loss) -> nix::Result<()> {
        let mode = Mode::S_IRUSR | Mode::S_IWUSR;
        mknod(&self.marker(loss), SFlag::S_IFREG, mode, 0)
    }

    fn set_marker(&self, loss: Loss, time: SystemTime) -> nix::Result<()> {
        let time = TimeSpec::from(time.duration_since(UNIX_EPOCH).unwrap_or_default());
        let flags = UtimensatFlags::NoFollowSymlink;
        utimensat(AT_FDCWD, &self.marker(loss), &time, &time, flags)
    }
}

impl Lane {
    pub const ALL: [Self; 2] = [Self::Logins, Self::Refusals];

    /// Its word in the names of files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Logins => "logins",
            Self::Refusals => "refusals",
        }
    }

    fn max_spool_bytes(self) -> u64 {
        match self {
            Self::Logins => 8 << 20,
            Self::Refusals => 1 << 20,
        }
    }
}

impl Loss {
    pub const ALL: [Self; 4] = [
        Self::Overflow(Lane::Logins),
        Self::Overflow(Lane::Refusals),
        Self::DiskFull,
        Self::Unwritable,
    ];

    /// The name of the file that notes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Overflow(Lane::Logins) => "lost-logins",
            Self::Overflow(Lane::Refusals) => "lost-refusals",
            Self::DiskFull => "lost-disk-full",
            Self::Unwritable => "lost-unwritable",
        }
    }

    /// The words of its gap.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Overflow(Lane::Logins) => "the spool was full",
            Self::Overflow(Lane::Refusals) => "the spool of refusals was full",
            Self::DiskFull => "the disk was full",
            Self::Unwritable => "the module could not write to the spool",
        }
    }
}

/// The file that is at `path` once the lock has been tried, and its size.
fn open_current(path: &Path) -> io::Result<(File, u64)> {
    let flags = OFlag::O_NONBLOCK | OFlag::O_NOFOLLOW | OFlag::O_NOCTTY;
    for _ in 0..ATTEMPTS {
        let mut options = File::options();
        options.append(true).create(true).mode(0o600);
        let file = options.custom_flags(flags.bits()).open(path)?;
        // The fetcher locks only a file that it has renamed, which the next check finds out.
        let _ = file.try_lock_shared();
        let opened = file.metadata()?;
        if !opened.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        if fs::symlink_metadata(path).is_ok_and(|found| found.ino() == opened.ino()) {
            return Ok((file, opened.len()));
        }
    }
    Err(ErrorKind::ResourceBusy.into())
}
