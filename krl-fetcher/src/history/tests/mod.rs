//! Nothing is lost or doubled between the spool and an upload.

mod uploading;

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::thread;

use sshca_formats::Fingerprint;
use sshca_formats::history::{Event, EventKind, Upload};
use sshca_host::history::{Entry, Lane, Spool};
use sshca_host::{HostConfig, Source};
use tempfile::TempDir;

use super::batch::Batch;
use super::collect_once;
use super::state::State;

struct Bed {
    _directory: TempDir,
    config: HostConfig,
    spool: Spool,
}

impl Bed {
    fn new() -> Self {
        let directory = TempDir::new().unwrap();
        fs::set_permissions(directory.path(), Permissions::from_mode(0o700)).unwrap();
        let (source, pin) = (
            Source::Directory("/ca".into()),
            Fingerprint::from_bytes([1; 32]),
        );
        let mut config = HostConfig::new(source, pin, "web1".parse().unwrap());
        config.state_dir = directory.path().into();
        config.run_dir = directory.path().join("run");
        Self {
            _directory: directory,
            spool: Spool::new(&config),
            config,
        }
    }

    /// The event's time serves as its name.
    fn append(&self, kind: EventKind, name: u64, text: &str) {
        let mut event = Event::new(kind, name);
        (event.reason, event.key_id) = (Some(text.into()), Some(text.into()));
        self.spool.append(&Entry::Event(event)).unwrap();
    }

    fn collect(&self) {
        collect_once(&self.config).unwrap();
    }

    fn state(&self) -> State {
        State::read(&self.spool).unwrap().unwrap()
    }

    /// The number of the first event that a portal would get, and the names of all.
    fn uploads(&self, lane: Lane) -> (u64, Vec<u64>) {
        let (state, mut from) = (self.state(), 0);
        let (mut first, mut names) = (None, Vec::new());
        while from < state.journal(lane).next {
            let Batch { upload, end, .. } =
                Batch::read(&self.spool, &state, lane, from, 0, 90).unwrap();
            assert!(upload.events.len() <= Upload::MAX_EVENTS);
            assert!(serde_json::to_vec(&upload).unwrap().len() < Upload::MAX_BYTES);
            assert_eq!(
                upload.first,
                *first.get_or_insert(upload.first) + names.len() as u64
            );
            names.extend(upload.events.iter().map(|event| event.at));
            from = end;
        }
        (first.unwrap(), names)
    }
}

#[test]
fn writers_and_two_collectors_at_once_lose_and_double_nothing() {
    let bed = &Bed::new();
    thread::scope(|scope| {
        for writer in 0..4 {
            scope.spawn(move || {
                (0..500).for_each(|it| bed.append(EventKind::Sudo, it * 4 + writer, ""))
            });
        }
        for _ in 0..2 {
            scope.spawn(|| (0..15).for_each(|_| bed.collect()));
        }
    });
    bed.collect();
    let (first, mut names) = bed.uploads(Lane::Logins);
    names.sort_unstable();
    assert_eq!((first, names), (0, Vec::from_iter(0..2000)));
}

#[test]
fn a_crash_before_or_after_the_commit_changes_nothing() {
    for seed in 0..4_u8 {
        let (bed, mut count) = (Bed::new(), 0);
        bed.collect();
        for &dice in Fingerprint::of_blob(&[seed]).as_bytes().iter().take(12) {
            for _ in 0..=dice % 60 {
                bed.append(EventKind::Sudo, count, &"\u{1}".repeat(usize::from(dice)));
                count += 1;
            }
            let (spool, state) = (bed.spool.path(Lane::Logins), State::path(&bed.spool));
            let taken = bed.spool.directory().join(format!("taken-logins-{count}"));
            fs::rename(spool, &taken).unwrap();
            let (lines, before) = (fs::read(&taken).unwrap(), fs::read(&state).unwrap());
            bed.collect();
            // The file was never removed, and perhaps the state never replaced.
            fs::write(taken, lines).unwrap();
            if dice % 2 == 0 {
                fs::write(state, before).unwrap();
            }
            bed.collect();
        }
        assert_eq!(bed.uploads(Lane::Logins), (0, Vec::from_iter(0..count)));
    }
}

#[test]
fn a_flood_of_refusals_is_bounded_and_pushes_out_only_refusals() {
    let bed = Bed::new();
    bed.append(EventKind::Sudo, 7, "");
    for name in 0..900 {
        bed.append(
            EventKind::Refusal,
            name,
            &"\u{1}".repeat(Event::MAX_TEXT_BYTES),
        );
        if name % 100 == 99 {
            bed.collect();
        }
    }
    assert_eq!(bed.uploads(Lane::Logins), (0, vec![7]));
    let (first, names) = bed.uploads(Lane::Refusals);
    assert!(first > 0);
    assert_eq!(names, Vec::from_iter(first..900));
    let files = fs::read_dir(bed.spool.directory()).unwrap();
    let bytes: u64 = files.map(|it| it.unwrap().metadata().unwrap().len()).sum();
    assert!(bytes < 5 << 20);
}

#[test]
fn a_new_stream_begins_only_once_the_last_is_uploaded() {
    let bed = Bed::new();
    bed.append(EventKind::Sudo, 1, "");
    bed.collect();
    let mut journal = bed.state().journal(Lane::Logins).clone();
    let stream = journal.stream;
    journal.enter_era("next boot", 0).unwrap();
    assert_eq!((journal.stream, journal.base), (stream, 0));
    journal.enter_era("next boot", 1).unwrap();
    assert!(journal.stream != stream && journal.base == 1);
}
