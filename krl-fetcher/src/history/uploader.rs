//! Sending the journals to the portal, and deciding when to send again.

use std::time::{Duration, Instant};

use sshca_client::llng::UploadAnswer;
use sshca_formats::history::{Event, HistoryId, Upload};
use sshca_host::HostConfig;
use sshca_host::history::{Lane, Spool};
use sshca_system::files::{FileLock, FileProblem};
use sshca_system::now;

use super::batch::Batch;
use super::progress::Progress;
use super::state::State;
use super::{HistoryError, contained};
use crate::administration::recording;
use crate::jitter::{jittered, shortened};
use crate::network::portal::{Portal, PortalError};
use crate::output::{self, LOG};

const HEARTBEAT: Duration = Duration::from_secs(60);
/// The timer starts `fetch` every 50 to 60 seconds.
const TIMER_HEARTBEAT: u64 = 40;
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// For a portal that keeps no history, and the most that a portal can ask for.
const LONGEST_PAUSE: Duration = Duration::from_secs(600);
/// Twenty a second.
const PAUSE_PER_REFUSAL: Duration = Duration::from_millis(50);
const LOCK_RETRY: Duration = Duration::from_millis(250);
/// This leaves one event in an upload.
const MAX_HALVINGS: u32 = Upload::MAX_EVENTS.ilog2();
/// For a host that can only say what is wrong. The portal remembers few streams, so it is always the same.
const NO_STREAM: [u8; 16] = [0; 16];
const UNSUPPORTED: &str = "the portal keeps no login history; upgrade it";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pace {
    Daemon,
    Timer,
}

pub(super) struct Uploader {
    config: HostConfig,
    spool: Spool,
    pace: Pace,
    /// Kept for the access token that it may have refreshed.
    portal: Option<Portal>,
    /// What a full disk had no room for.
    unsaved: Option<Progress>,
    /// The open logins that the portal has asked about.
    unknown: Vec<HistoryId>,
    /// The problem that the portal was last told of.
    told: Option<String>,
    heartbeat_at: Instant,
    refusals_at: Instant,
    not_before: Instant,
    failures: u32,
}

enum Step {
    Send(Lane),
    WaitUntil(Instant),
}

enum Failure {
    Unsupported,
    Other(String, Option<Duration>),
}

impl Uploader {
    pub(super) fn new(config: HostConfig, pace: Pace) -> Self {
        let (spool, start) = (Spool::new(&config), Instant::now());
        let last_success = Progress::load(&spool).last_success;
        let is_recent = last_success.is_some_and(|at| now().abs_diff(at) < TIMER_HEARTBEAT);
        Self {
            config,
            spool,
            pace,
            portal: None,
            unsaved: None,
            unknown: Vec::new(),
            told: None,
            heartbeat_at: match pace == Pace::Timer && is_recent {
                true => start + HEARTBEAT,
                false => start,
            },
            refusals_at: start,
            not_before: start,
            failures: 0,
        }
    }

    /// Makes at most one request, and gives the time until it should be called again. `fault`
    /// says why nothing can be collected now.
    pub(super) fn upload(&mut self, fault: Option<&str>) -> Duration {
        if !self.config.uploads_history() {
            return LONGEST_PAUSE;
        }
        if let Some(pause) = self.not_before.checked_duration_since(Instant::now()) {
            return pause;
        }
        // Two uploads at once could bring the portal an outdated list of open logins.
        let path = self.spool.directory().join("upload.lock");
        let _lock = match FileLock::acquire(&path, Duration::ZERO) {
            Err(error) if matches!(error.problem, FileProblem::Locked) => return LOCK_RETRY,
            lock => lock.ok(),
        };
        let mut progress = self
            .unsaved
            .take()
            .unwrap_or_else(|| Progress::load(&self.spool));
        let since_refused = progress.unsupported_at.map(|at| now().abs_diff(at));
        if self.pace == Pace::Timer && since_refused.is_some_and(|it| it < LONGEST_PAUSE.as_secs())
        {
            return LONGEST_PAUSE;
        }
        let pause = match contained(|| self.send_next(&mut progress, fault)) {
            Ok(pause) => pause,
            Err(failure) => self.note_failure(failure, &mut progress),
        };
        self.unsaved = (!progress.save(&self.spool)).then_some(progress);
        pause
    }

    /// Logins and news of a fault go at once. Refusals go only when nothing else is due.
    fn next_step(
        &self,
        state: Option<&State>,
        progress: &Progress,
        fault: Option<&str>,
        now: Instant,
    ) -> Step {
        let waits = |lane| state.is_some_and(|it| progress.waiting(it.journal(lane)) > 0);
        let is_urgent =
            waits(Lane::Logins) || !self.unknown.is_empty() || fault != self.told.as_deref();
        if is_urgent || now >= self.heartbeat_at {
            Step::Send(Lane::Logins)
        } else if !waits(Lane::Refusals) {
            Step::WaitUntil(self.heartbeat_at)
        } else if now < self.refusals_at && self.pace == Pace::Daemon {
            Step::WaitUntil(self.refusals_at.min(self.heartbeat_at))
        } else {
            Step::Send(Lane::Refusals)
        }
    }

    fn send_next(
        &mut self,
        progress: &mut Progress,
        fault: Option<&str>,
    ) -> Result<Duration, Failure> {
        let state = State::read(&self.spool).ok().flatten();
        let start = Instant::now();
        let lane = match self.next_step(state.as_ref(), progress, fault, start) {
            Step::Send(lane) => lane,
            Step::WaitUntil(time) => return Ok(time - start),
        };
        let Some(state) = state else {
            self.post(
                Upload::new(HistoryId::from_bytes(NO_STREAM), 0, self.next_within()),
                fault,
                progress,
            )?;
            self.heartbeat_at = start + jittered(HEARTBEAT);
            return Ok(Duration::ZERO);
        };
        let from = progress.uploaded(state.journal(lane));
        let (halvings, next_within) = (progress.halvings, self.next_within());
        let mut batch = Batch::read(&self.spool, &state, lane, from, halvings, next_within)?;
        let asked = std::mem::take(&mut self.unknown);
        // While nothing can be collected, the list of open logins is out of date.
        if lane == Lane::Logins && batch.end == state.journal(lane).next && fault.is_none() {
            batch.add_open(&state, &asked);
        }
        let sent = batch.upload.events.len() as u32;
        let answered = Vec::from_iter(batch.upload.missed.iter().filter_map(|it| it.login));
        let unknown = self.post(batch.upload, fault, progress)?;
        // A portal that goes on asking for the same logins gets them with the next heartbeat.
        if !unknown.iter().any(|id| answered.contains(id)) {
            self.unknown = unknown
                .into_iter()
                .filter(|id| state.open.contains_key(id))
                .collect();
        }
        progress.advance(&state, batch.lane, batch.end);
        if batch.has_new_gap {
            (progress.gaps, progress.last_gap) = (progress.gaps + 1, Some(now()));
        }
        match lane {
            Lane::Logins => self.heartbeat_at = start + jittered(HEARTBEAT),
            Lane::Refusals => self.refusals_at = start + PAUSE_PER_REFUSAL * sent,
        }
        Ok(Duration::ZERO)
    }

    /// Gives the open logins that the portal does not know.
    fn post(
        &mut self,
        mut upload: Upload,
        fault: Option<&str>,
        progress: &mut Progress,
    ) -> Result<Vec<HistoryId>, Failure> {
        let problems = fault
            .map(str::to_owned)
            .into_iter()
            .chain(recording::unrecorded())
            .chain(recording::unrecorded_by_sudoers());
        let mut problem = Vec::from_iter(problems).join("; ");
        problem.truncate(problem.floor_char_boundary(Event::MAX_TEXT_BYTES));
        upload.problem = Some(problem).filter(|it| !it.is_empty());
        let portal = self
            .portal
            .take()
            .map_or_else(|| Portal::open(&self.config), Ok)?;
        let answer = portal.upload_history(&upload);
        progress.halvings = match answer {
            Ok(_) => progress.halvings.saturating_sub(1),
            Err(_) => progress.halvings.saturating_add(1).min(MAX_HALVINGS),
        };
        let receipt = match answer? {
            UploadAnswer::Stored(receipt) => receipt,
            UploadAnswer::Later(status, wait) => {
                self.portal = Some(portal);
                return Err(Failure::Other(
                    format!("the portal answered {status}"),
                    wait,
                ));
            }
        };
        (self.portal, self.failures, self.told) = (Some(portal), 0, fault.map(str::to_owned));
        if progress.error.take().is_some() {
            LOG.info("uploading the login history works again");
        }
        (progress.last_success, progress.unsupported_at) = (Some(now()), None);
        Ok(receipt.unknown)
    }

    /// Only the first failure of a kind is logged. `status` shows the latest.
    fn note_failure(&mut self, failure: Failure, progress: &mut Progress) -> Duration {
        let is_unsupported = matches!(failure, Failure::Unsupported);
        let (error, pause) = match failure {
            Failure::Unsupported => (UNSUPPORTED.to_owned(), jittered(LONGEST_PAUSE)),
            Failure::Other(error, asked) => {
                let backoff = FIRST_RETRY.saturating_mul(2u32.saturating_pow(self.failures));
                let backoff = shortened(backoff.min(LONGEST_RETRY), 0.5);
                (
                    error,
                    backoff.max(asked.unwrap_or_default().min(LONGEST_PAUSE)),
                )
            }
        };
        if progress.error.is_none() || progress.unsupported_at.is_some() != is_unsupported {
            let message = format!("the login history is kept, but not uploaded: {error}");
            match is_unsupported {
                true => LOG.info(&message),
                false => output::warn(&message),
            }
        }
        (progress.error, progress.unsupported_at) = (Some(error), is_unsupported.then(now));
        self.failures = self.failures.saturating_add(1);
        self.not_before = Instant::now() + pause;
        pause
    }

    /// In seconds, with room for one slow or failed request.
    fn next_within(&self) -> u64 {
        match self.pace {
            Pace::Daemon => 90,
            Pace::Timer => 180,
        }
    }
}

impl From<PortalError> for Failure {
    fn from(error: PortalError) -> Self {
        match error {
            PortalError::Failed(error) if error.status() == Some(404) => Self::Unsupported,
            error => Self::Other(error.to_string(), None),
        }
    }
}

impl From<HistoryError> for Failure {
    fn from(error: HistoryError) -> Self {
        Self::Other(error.to_string(), None)
    }
}
