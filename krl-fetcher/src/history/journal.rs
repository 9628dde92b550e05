//! The numbered events of one lane, in files named `LANE-FIRST`. Each line is `NUMBER JSON`.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::PathBuf;

use nix::fcntl::OFlag;
use serde::{Deserialize, Serialize};
use sshca_formats::history::{Event, EventKind, HistoryId};
use sshca_host::history::{Lane, Spool};
use sshca_system::files::{self, FileError};

use super::HistoryError;

const DAMAGE: &str = "a line of the host's journal was damaged";
const FILE_BYTES: u64 = 256 << 10;
const MAX_FILE_BYTES: usize = 256 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Journal {
    pub(super) stream: HistoryId,
    /// The number of the event that is the stream's first.
    pub(super) base: u64,
    /// The boot and the portal for which the stream began.
    era: String,
    /// The number that the next event gets.
    pub(super) next: u64,
    /// The first number in the newest file.
    file: u64,
    /// How much of that file is committed.
    bytes: u64,
}

impl Journal {
    /// A new stream, after the events that the files hold.
    pub(super) fn found(spool: &Spool, lane: Lane) -> Result<Self, HistoryError> {
        let mut next = 0;
        if let Some((first, path)) = files_of(spool, lane)?.pop() {
            let bytes = files::read(&path, MAX_FILE_BYTES)?;
            let lines = bytes
                .split(|&byte| byte == b'\n')
                .filter(|it| !it.is_empty());
            next = first.saturating_add(lines.count().max(1) as u64);
        }
        Ok(Self {
            stream: random_id()?,
            base: next,
            era: String::new(),
            next,
            file: next,
            bytes: 0,
        })
    }

    /// A disk that is put back from a snapshot would give numbers twice, and the portal would skip
    /// those events. So each boot begins a stream, once the portal has all of the last one.
    pub(super) fn enter_era(&mut self, era: &str, uploaded: u64) -> Result<(), HistoryError> {
        if self.era != era && uploaded == self.next {
            (self.stream, self.base, self.era) = (random_id()?, self.next, era.to_owned());
        }
        Ok(())
    }

    /// The events count only once the state has been saved. Until then a later call replaces them.
    pub(super) fn append(
        &mut self,
        spool: &Spool,
        lane: Lane,
        events: &[Event],
    ) -> Result<(), HistoryError> {
        if events.is_empty() {
            return Ok(());
        }
        if self.bytes >= FILE_BYTES {
            (self.file, self.bytes) = (self.next, 0);
        }
        let path = spool
            .directory()
            .join(format!("{}-{}", lane.name(), self.file));
        let failed = |error| FileError::io(&path, error);
        let mut options = File::options();
        options.write(true).create(true).truncate(false).mode(0o600);
        let flags = OFlag::O_NONBLOCK | OFlag::O_NOFOLLOW;
        let file = options
            .custom_flags(flags.bits())
            .open(&path)
            .map_err(failed)?;
        // The newline ends a last line that was damaged, which would take the next one with it.
        let mut text = String::from(if self.bytes > 0 { "\n" } else { "" });
        for event in events {
            text += &format!("{} {}\n", self.next, serde_json::to_string(event)?);
            self.next += 1;
        }
        file.set_len(self.bytes)
            .and_then(|()| file.write_all_at(text.as_bytes(), self.bytes))
            .and_then(|()| file.sync_data())
            .map_err(failed)?;
        self.bytes += text.len() as u64;
        Ok(())
    }

    /// Removes the oldest files while the journal is over its bound, uploaded or not.
    pub(super) fn trim(spool: &Spool, lane: Lane) -> Result<(), FileError> {
        let mut room: u64 = match lane {
            Lane::Logins => 32 << 20,
            Lane::Refusals => 4 << 20,
        };
        for (_, path) in files_of(spool, lane)?.into_iter().rev() {
            if room == 0 {
                files::remove_if_present(&path)?;
            }
            room = room.saturating_sub(fs::metadata(&path).map_or(0, |it| it.len()));
        }
        Ok(())
    }

    /// Gives every event from `from` on with its number, and a gap for each that is damaged. It
    /// begins later if the oldest have been removed.
    pub(super) fn read(
        &self,
        spool: &Spool,
        lane: Lane,
        from: u64,
        mut visit: impl FnMut(u64, Event) -> ControlFlow<()>,
    ) -> Result<(), FileError> {
        let mut all = files_of(spool, lane)?;
        all.retain(|(first, _)| *first < self.next);
        let start = all
            .iter()
            .rposition(|(first, _)| *first <= from)
            .unwrap_or(0);
        let mut wanted = all
            .get(start)
            .map_or(self.next, |(first, _)| from.max(*first));
        let ends = all.iter().skip(start + 1).map(|(first, _)| *first);
        let mut at = None;
        for ((_, path), end) in all.iter().skip(start).zip(ends.chain([self.next])) {
            let failed = |error: io::Error| FileError::io(path, error);
            let (file, _) = files::open_regular(path, MAX_FILE_BYTES)?;
            let mut lines = BufReader::new(file.take(MAX_FILE_BYTES as u64)).split(b'\n');
            while wanted < end {
                let (number, event) = match lines.next().transpose().map_err(failed)? {
                    Some(line) => match parse(&line, wanted..end) {
                        Some((number, event)) => (number, Some(event)),
                        None => continue,
                    },
                    None => (end, None),
                };
                at = event.as_ref().map(|it| it.at).or(at);
                let lost = (wanted..number).map(|it| (it, damaged(at)));
                let mut found = lost.chain(event.map(|event| (number, event)));
                if found
                    .try_for_each(|(number, event)| visit(number, event))
                    .is_break()
                {
                    return Ok(());
                }
                wanted = (number + 1).min(end);
            }
        }
        Ok(())
    }
}

pub(super) fn gap(at: u64, reason: &str, lost: Option<u64>) -> Event {
    let mut event = Event::new(EventKind::Gap, at);
    (event.reason, event.lost) = (Some(reason.to_owned()), lost);
    event
}

pub(super) fn random_id() -> Result<HistoryId, HistoryError> {
    let bytes = sshca_system::random_bytes().map_err(HistoryError::Random)?;
    Ok(HistoryId::from_bytes(bytes))
}

/// Whether [`Journal::read`] made this gap, so that the state has not counted it.
pub(super) fn is_damage(event: &Event) -> bool {
    event.kind == EventKind::Gap && event.reason.as_deref() == Some(DAMAGE)
}

fn damaged(at: Option<u64>) -> Event {
    let at = at.unwrap_or_else(sshca_system::now);
    gap(at, DAMAGE, Some(1))
}

fn parse(line: &[u8], wanted: std::ops::Range<u64>) -> Option<(u64, Event)> {
    let (number, json) = str::from_utf8(line).ok()?.split_once(' ')?;
    let number = number.parse().ok().filter(|it| wanted.contains(it))?;
    Some((number, serde_json::from_str(json).ok()?))
}

/// Oldest first, each with its first number.
fn files_of(spool: &Spool, lane: Lane) -> Result<Vec<(u64, PathBuf)>, FileError> {
    let directory = spool.directory();
    let entries = fs::read_dir(directory).map_err(|error| FileError::io(directory, error))?;
    let numbered = entries.flatten().filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        let first = name
            .strip_prefix(lane.name())?
            .strip_prefix('-')?
            .parse()
            .ok()?;
        Some((first, entry.path()))
    });
    let mut all = Vec::from_iter(numbered);
    all.sort();
    Ok(all)
}
