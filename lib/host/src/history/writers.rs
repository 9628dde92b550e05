//! `RUN_DIR/history-writers`: who is writing to the spool, noted away from the spool's disk.
//!
//! While that disk hangs, each writer stays behind as a process. The seats here bound their
//! number, and remember an event that was lost while the disk could not be told. A seat is a file
//! that its writer locks. It has a length for as long as an event is neither written nor noted as lost.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use nix::fcntl::OFlag;
use sshca_system::files;

use super::{Lane, LiftedLimits};

const DIRECTORY: &str = "history-writers";
/// For each lane. A working disk keeps a writer for some microseconds.
const SEATS: usize = 64;
/// Stands for the events of writers that got no seat, or whose seat was taken again.
const LOST: &str = "lost";

#[derive(Clone)]
pub(super) struct Writers {
    run_dir: PathBuf,
}

/// It has no file where `RUN_DIR` is unusable, which must not cost the event.
pub(super) struct Seat(Option<File>);

impl Writers {
    pub(super) fn new(run_dir: &Path) -> Self {
        let run_dir = run_dir.to_owned();
        Self { run_dir }
    }

    /// `None` if all are taken.
    pub(super) fn take_seat(&self, lane: Lane) -> Option<Seat> {
        if !self.prepare() {
            return Some(Seat(None));
        }
        for number in 0..SEATS {
            let Some(file) = self.open(&format!("{}-{number}", lane.name())) else {
                return Some(Seat(None));
            };
            if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                continue;
            }
            if is_owing(&file) {
                self.remember_loss();
            }
            return Some(Seat(Some(file)));
        }
        None
    }

    pub(super) fn remember_loss(&self) {
        Seat(self.open(LOST)).owe(true);
    }

    /// Calls `note` for each loss that is remembered, and forgets those for which it succeeds.
    pub(super) fn hand_over_losses(&self, note: impl Fn() -> bool) {
        if !self.is_usable() {
            return;
        }
        let entries = fs::read_dir(self.directory()).into_iter().flatten();
        let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        for file in names.filter_map(|name| self.open(&name)) {
            // Its writer may finish between the first look and the lock.
            if is_owing(&file) && file.try_lock().is_ok() && is_owing(&file) && note() {
                Seat(Some(file)).owe(false);
            }
        }
    }

    fn prepare(&self) -> bool {
        if files::check_trusted_dir(&self.run_dir).is_ok() {
            let _ = DirBuilder::new().mode(0o700).create(self.directory());
        }
        self.is_usable()
    }

    fn is_usable(&self) -> bool {
        LiftedLimits::may_write()
            && files::check_trusted_dir(&self.run_dir).is_ok()
            && files::check_trusted_dir(&self.directory()).is_ok()
    }

    fn open(&self, name: &str) -> Option<File> {
        let flags = OFlag::O_NONBLOCK | OFlag::O_NOFOLLOW | OFlag::O_NOCTTY;
        let mut options = File::options();
        options.write(true).create(true).truncate(false).mode(0o600);
        options.custom_flags(flags.bits());
        options.open(self.directory().join(name)).ok()
    }

    fn directory(&self) -> PathBuf {
        self.run_dir.join(DIRECTORY)
    }
}

impl Seat {
    /// Says whether an event would be lost unnoticed if the writer ended now. This needs no room.
    pub(super) fn owe(&self, is_owing: bool) {
        if let Some(file) = &self.0 {
            let _ = file.set_len(is_owing.into());
        }
    }
}

fn is_owing(seat: &File) -> bool {
    seat.metadata().is_ok_and(|it| it.len() > 0)
}
