//! The thread of `run` that keeps the policy. Downloads have threads of their own, so that one
//! which hangs holds up neither the clock nor a later policy.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use sshca_formats::Fingerprint;
use sshca_host::HostConfig;

use super::install::{Round, is_in_time};
use super::note::{Named, Note};
use super::obtain::{self, Obtained};
use super::summary;
use super::warning::Warnings;
use crate::enforcement::logins::Enforced;
use crate::enforcement::run::spawn_vital;
use crate::error::Error;
use crate::jitter::shortened;
use crate::network::policy::PolicySource;
use crate::output;

/// How often the clock is looked at, in case somebody sets it.
const TICK: Duration = Duration::from_millis(500);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const MAX_DOWNLOADS: usize = 4;
/// Changes come in bursts. Between them, a second connection from every host would burden the portal.
const CONNECTION_LIFE: Duration = Duration::from_secs(60);

pub(crate) struct Keeper(Sender<Message>);

enum Message {
    /// A round has ended under these settings, and its revoked logins with it.
    Round(Box<HostConfig>),
    Downloaded(Wanted, Box<Result<Obtained, Error>>),
}

/// The hash that the bundle named when a download began.
type Wanted = Option<Fingerprint>;

struct Worker<F> {
    config_path: PathBuf,
    sender: Sender<Message>,
    on_change: F,
    on_settled: Box<dyn Fn(&HostConfig) + Send>,
    note: Note,
    source: Option<(PolicySource, Instant)>,
    under_way: Vec<Wanted>,
    retry: Option<Retry>,
}

struct Retry {
    wanted: Wanted,
    at: Instant,
    pause: Duration,
}

impl Keeper {
    /// `on_change` is called when a login was ended, or there is something new to report.
    /// `on_settled` is called whenever the policy in force, or what it means now, may have changed.
    pub(crate) fn start(
        config_path: &Path,
        on_change: impl Fn(Enforced) + Send + 'static,
        on_settled: impl Fn(&HostConfig) + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, messages) = mpsc::channel();
        let mut worker = Worker {
            config_path: config_path.to_owned(),
            sender: sender.clone(),
            on_change,
            on_settled: Box::new(on_settled),
            note: Note::default(),
            source: None,
            under_way: Vec::new(),
            retry: None,
        };
        spawn_vital(move || worker.follow(&messages))?;
        Ok(Self(sender))
    }

    pub(crate) fn round_ended(&self, config: &HostConfig) {
        let _ = self.0.send(Message::Round(Box::new(config.clone())));
    }
}

impl<F: Fn(Enforced)> Worker<F> {
    fn follow(&mut self, messages: &Receiver<Message>) {
        let (mut config, mut warnings) = (None, Warnings::default());
        loop {
            let first = match config {
                Some(_) => messages.recv_timeout(self.pause()),
                None => messages.recv().map_err(RecvTimeoutError::from),
            };
            let (mut has_round, mut downloads) = (false, Vec::new());
            for message in first.into_iter().chain(messages.try_iter()) {
                match message {
                    Message::Round(current) => {
                        let current = Some(*current).filter(|it| it.policy.is_some());
                        if current != config {
                            (config, self.source, self.retry) = (current, None, None);
                        }
                        has_round = true;
                    }
                    Message::Downloaded(wanted, download) => {
                        self.under_way.retain(|it| *it != wanted);
                        downloads.push((wanted, *download));
                    }
                }
            }
            self.source.take_if(|(_, until)| *until <= Instant::now());
            if let Some(config) = &config {
                self.work(config, has_round, downloads);
                warnings.give_due(config, &self.note);
            }
        }
    }

    fn work(
        &mut self,
        config: &HostConfig,
        has_round: bool,
        downloads: Vec<(Wanted, Result<Obtained, Error>)>,
    ) {
        let is_due = has_round || !is_in_time(&self.note);
        let may_retry = self
            .retry
            .as_ref()
            .is_some_and(|it| it.at <= Instant::now());
        if !is_due && !may_retry && downloads.is_empty() {
            return;
        }
        let path = self.config_path.clone();
        let mut round = Round::new(&path, config);
        for (wanted, download) in downloads {
            round.take(download);
            self.pause_downloads(wanted);
        }
        if is_due {
            // The answer can be on its way while the files are looked at.
            self.download_if_lacking(config);
            round.settle();
        }
        self.download_if_lacking(config);
        let (enforced, note) = (round.finish(), Note::load(config));
        (self.on_settled)(config);
        // A policy that is merely on its way is no cause for a warning.
        if self.under_way.is_empty() || note.download_error.is_some() {
            summary(config)
                .problems
                .iter()
                .for_each(|it| output::warn(it));
        }
        enforced.problems.iter().for_each(|it| output::warn(it));
        if !enforced.ended.is_empty() || state(&note) != state(&self.note) {
            (self.on_change)(enforced);
        }
        self.note = note;
        if !is_in_time(&self.note) {
            // The note could not be saved, and that must not cause a busy loop.
            self.note.worked_out_at = 0;
            self.note.next_change = Some(sshca_system::now() + 1);
        }
    }

    fn download_if_lacking(&mut self, config: &HostConfig) {
        let named = Named::load(config).ok();
        let Some(named) = named.filter(|named| Note::load(config).lacks(named)) else {
            self.retry = None;
            return;
        };
        let (wanted, now) = (named.hash(), Instant::now());
        self.retry.take_if(|retry| retry.wanted != wanted);
        if let Some(retry) = &mut self.retry {
            if now < retry.at {
                return;
            }
            retry.at = now + retry.pause;
        }
        if self.under_way.contains(&wanted) || self.under_way.len() >= MAX_DOWNLOADS {
            return;
        }
        let fresh = || (PolicySource::new(config), now + CONNECTION_LIFE);
        let source = self.source.get_or_insert_with(fresh).0.clone();
        let sender = self.sender.clone();
        let started = spawn_vital(move || {
            let download = Box::new(obtain::download(&source));
            let _ = sender.send(Message::Downloaded(wanted, download));
        });
        match started {
            Ok(()) => self.under_way.push(wanted),
            Err(error) => output::warn(&format!("cannot download the policy: {error}")),
        }
    }

    /// It counts only if the host still lacks the same policy afterwards.
    fn pause_downloads(&mut self, wanted: Wanted) {
        let last = self.retry.take().filter(|it| it.wanted == wanted);
        let pause = last.map_or(FIRST_PAUSE, |it| (it.pause * 2).min(LONGEST_PAUSE));
        let at = Instant::now() + shortened(pause, 0.5);
        self.retry = Some(Retry { wanted, at, pause });
    }

    /// Until the next look at the clock, which is the very moment that a right ends.
    fn pause(&self) -> Duration {
        let change = self.note.next_change.map(Duration::from_secs);
        let change = change.and_then(|time| UNIX_EPOCH.checked_add(time));
        let left = change.map(|time| time.duration_since(SystemTime::now()).unwrap_or_default());
        left.map_or(TICK, |left| left.min(TICK))
    }
}

/// What the metrics and the report are made from.
fn state(note: &Note) -> impl PartialEq + '_ {
    (note.in_force, note.root, &note.download_error, &note.faults)
}
