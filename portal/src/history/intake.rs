//! The thread that writes the login history. It is not the ledger's writer, so no change of the CA
//! waits for it. Uploads that wait together share one commit.

use std::{
    collections::HashSet,
    io,
    num::NonZeroU32,
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc, Mutex, PoisonError,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread,
    time::{Duration, Instant},
};

use sshca_authority::{Error, History};
use sshca_formats::{
    HostName,
    history::{Receipt, Upload},
};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::syslog::Stream;
use crate::{ca::Connection, metrics::Metrics, server::throttle::Throttle};

/// In events. Past this hosts keep theirs, and try again.
const MAX_WAITING: usize = 100_000;
const MAX_IN_ONE_COMMIT: u32 = 5000;
/// What an upload costs its host's share, however little it holds.
const LEAST_COST: u32 = 50;
/// A commit waits for the disk, and rewrites a page of each index however few events it has.
const BETWEEN_COMMITS: Duration = Duration::from_millis(50);
const UPKEEP_INTERVAL: Duration = Duration::from_secs(300);
const LOG_FAILURES_EVERY: Duration = Duration::from_secs(60);

pub(crate) struct Intake {
    jobs: Sender<Job>,
    /// One upload of each host is taken at a time, so hosts take turns.
    sending: Arc<Mutex<HashSet<HostName>>>,
    shares: Throttle<HostName>,
    room: Arc<Semaphore>,
}

/// A host's place, which it has until its upload is stored, even if it stops waiting.
pub(super) struct Turn {
    host: HostName,
    sending: Arc<Mutex<HashSet<HostName>>>,
}

/// Why a host is to try again later.
pub(super) enum NotTaken {
    OverShare(Duration),
    Busy,
    Failed,
}

struct Job {
    turn: Turn,
    upload: Upload,
    room: OwnedSemaphorePermit,
    reply: oneshot::Sender<Receipt>,
}

struct Writer {
    connection: Connection,
    metrics: Metrics,
    syslog: Stream,
    failure_logged_at: Option<Instant>,
}

impl Intake {
    pub(crate) fn start(
        connection: Connection,
        events_per_minute: NonZeroU32,
        metrics: Metrics,
    ) -> io::Result<Self> {
        let (jobs, waiting) = mpsc::channel();
        let writer = Writer {
            connection,
            syslog: Stream::start(metrics.clone())?,
            metrics,
            failure_logged_at: None,
        };
        let thread = thread::Builder::new().name("history".to_owned());
        thread.spawn(move || writer.run(&waiting))?;
        Ok(Self {
            jobs,
            sending: Arc::default(),
            shares: Throttle::per_minute(events_per_minute),
            room: Arc::new(Semaphore::new(MAX_WAITING)),
        })
    }

    pub(super) fn turn_of(&self, host: HostName) -> Result<Turn, NotTaken> {
        let spent = self.shares.spend(host.clone(), Instant::now());
        spent.map_err(NotTaken::OverShare)?;
        self.shares.charge(host.clone(), LEAST_COST - 1);
        let mut sending = self.sending.lock().unwrap_or_else(PoisonError::into_inner);
        if !sending.insert(host.clone()) {
            return Err(NotTaken::OverShare(Duration::ZERO));
        }
        let sending = Arc::clone(&self.sending);
        Ok(Turn { host, sending })
    }

    /// The events are on disk when this gives a receipt.
    pub(super) async fn store(&self, turn: Turn, upload: Upload) -> Result<Receipt, NotTaken> {
        let open = upload.open.as_ref().map_or(0, Vec::len);
        let size = 1 + upload.events.len() + upload.missed.len() + open / 10;
        let size = u32::try_from(size).unwrap_or(u32::MAX);
        let room = Arc::clone(&self.room).try_acquire_many_owned(size);
        let room = room.map_err(|_| NotTaken::Busy)?;
        (self.shares).charge(turn.host.clone(), size.saturating_sub(LEAST_COST));
        let (reply, receipt) = oneshot::channel();
        let job = Job {
            turn,
            upload,
            room,
            reply,
        };
        self.jobs.send(job).map_err(|_| NotTaken::Failed)?;
        receipt.await.map_err(|_| NotTaken::Failed)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut sending = self.sending.lock().unwrap_or_else(PoisonError::into_inner);
        sending.remove(&self.host);
    }
}

impl Writer {
    /// Removing old entries goes step by step, with the uploads that wait in between.
    fn run(mut self, jobs: &Receiver<Job>) {
        let (mut upkeep_at, mut removed_up_to) = (Instant::now(), 0);
        loop {
            match jobs.recv_timeout(upkeep_at.saturating_duration_since(Instant::now())) {
                Ok(first) => {
                    let started = Instant::now();
                    self.commit(gather(first, jobs));
                    thread::sleep(BETWEEN_COMMITS.saturating_sub(started.elapsed()));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if Instant::now() >= upkeep_at {
                let next = self.attempt("cannot remove old logins", |history| {
                    if removed_up_to == 0 {
                        history.close_removed_hosts()?;
                    }
                    history.remove_old(removed_up_to)
                });
                removed_up_to = next.flatten().unwrap_or(0);
                if removed_up_to == 0 {
                    upkeep_at = Instant::now() + UPKEEP_INTERVAL;
                }
            }
        }
    }

    /// A job whose reply is dropped has failed.
    fn commit(&mut self, batch: Vec<Job>) {
        let split = |job: Job| {
            let upload = (job.turn.host.clone(), job.upload);
            (upload, (job.turn, job.room, job.reply))
        };
        let (uploads, waiting): (Vec<_>, Vec<_>) = batch.into_iter().map(split).unzip();
        let recorded = self.attempt("cannot store hosts' logins", |it| it.record(uploads));
        let figures = &self.metrics.history;
        figures.failing.set(recorded.is_none().into());
        let Some(recorded) = recorded else {
            return;
        };
        figures.stored.inc_by(recorded.stored);
        figures.dropped.inc_by(recorded.dropped);
        for ((turn, _room, reply), receipt) in waiting.into_iter().zip(recorded.receipts) {
            // The host may send again as soon as it has the receipt.
            drop(turn);
            let _ = reply.send(receipt);
        }
        self.syslog.send(recorded.for_syslog);
    }

    fn attempt<T>(
        &mut self,
        what_failed: &str,
        work: impl FnOnce(History<'_>) -> Result<T, Error>,
    ) -> Option<T> {
        let work = || work(History::of(self.connection.authority()?));
        let cause = match panic::catch_unwind(AssertUnwindSafe(work)) {
            Ok(Ok(done)) => return Some(done),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "a panic".to_owned(),
        };
        if (self.failure_logged_at).is_none_or(|at| at.elapsed() >= LOG_FAILURES_EVERY) {
            self.failure_logged_at = Some(Instant::now());
            tracing::warn!(cause, "{what_failed}");
        }
        None
    }
}

fn gather(first: Job, jobs: &Receiver<Job>) -> Vec<Job> {
    let mut size = first.room.num_permits();
    let mut batch = vec![first];
    while size < MAX_IN_ONE_COMMIT as usize
        && let Ok(job) = jobs.try_recv()
    {
        size += job.room.num_permits();
        batch.push(job);
    }
    batch
}
