//! The one thread that changes the ledger.

use std::{
    mem,
    panic::{self, AssertUnwindSafe},
    sync::mpsc::{Receiver, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use sshca_authority::{Actor, Authority, Error, Issued, SignRequest};
use tokio::sync::oneshot;

use super::{Changes, Connection, Freshness, Upkeep};
use crate::metrics::Metrics;

/// How often the ledger is asked what other processes have changed.
const TICK: Duration = Duration::from_millis(50);
/// Bounds how long a transaction keeps others waiting.
const MAX_BATCH: usize = 512;

pub(super) type Reply<T> = oneshot::Sender<thread::Result<Result<T, Error>>>;

pub(super) enum Job {
    Sign(Box<Signing>),
    Other(Box<dyn FnOnce(&mut Writer) + Send>),
}

pub(super) struct Signing {
    pub(super) actor: Actor,
    pub(super) request: SignRequest,
    pub(super) reply: Reply<Issued>,
}

pub(super) struct Writer {
    pub(super) connection: Connection,
    pub(super) upkeep: Upkeep,
    pub(super) metrics: Metrics,
}

impl Writer {
    pub(super) fn run(
        mut self,
        queue: &Receiver<Job>,
        mut changes: Changes,
        freshness: &Freshness,
    ) {
        let mut next_tick = Instant::now();
        loop {
            if Instant::now() >= next_tick {
                freshness.looking(|has_new_file| {
                    if changes.take_due() || has_new_file {
                        self.surviving(Self::tick);
                    }
                });
                next_tick = Instant::now() + TICK;
            }
            let first = match queue.recv_timeout(next_tick.duration_since(Instant::now())) {
                Ok(job) => job,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            let mut batch = Vec::new();
            for job in [first].into_iter().chain(queue.try_iter()).take(MAX_BATCH) {
                match job {
                    Job::Sign(signing) => batch.push(*signing),
                    Job::Other(work) => {
                        self.surviving(|writer| writer.sign(mem::take(&mut batch)));
                        work(&mut self);
                        break;
                    }
                }
            }
            self.surviving(|writer| writer.sign(batch));
        }
    }

    /// Only work that adds to what is pressing fails for want of a bundle: a lost root key must
    /// not stop people from signing in.
    pub(super) fn change<T>(
        &mut self,
        work: impl FnOnce(&Authority) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let ca = self.connection.authority()?;
        let before = ca.bundle_state()?;
        let outcome = work(ca);
        let after = ca.bundle_state()?;
        // With a new version, the work or another process has signed already.
        if after.pressing_changes > before.pressing_changes || after.version != before.version {
            let published = self.upkeep.publish(ca);
            return outcome.and_then(|done| published.map(|()| done));
        }
        outcome
    }

    pub(super) fn flush(&mut self) -> Result<(), Error> {
        self.connection.authority()?.sync()?;
        self.tick();
        Ok(())
    }

    pub(super) fn tick(&mut self) {
        self.upkeep.tick(self.connection.authority());
    }

    fn sign(&mut self, mut batch: Vec<Signing>) {
        // A certificate that nobody receives would still supersede the one that they hold.
        batch.retain(|signing| !signing.reply.is_closed());
        if batch.is_empty() {
            return;
        }
        let requests = batch.iter().map(|each| (&each.actor, &each.request));
        let ca = self.connection.authority();
        match ca.and_then(|ca| ca.sign_together(requests)) {
            Ok(outcomes) => {
                self.metrics.count("sign-commit", "done");
                for (signing, outcome) in batch.into_iter().zip(outcomes) {
                    self.answer(signing, outcome.map_err(Error::Refused));
                }
            }
            // One issuer's key may be out of reach while the others' are not.
            Err(_) if batch.len() > 1 => batch.into_iter().for_each(|one| self.sign(vec![one])),
            Err(cause) => {
                if let Some(signing) = batch.pop() {
                    self.answer(signing, Err(cause));
                }
            }
        }
    }

    fn answer(&self, signing: Signing, outcome: Result<Issued, Error>) {
        self.metrics.count_signing(&outcome);
        let _ = signing.reply.send(Ok(outcome));
    }

    /// The panic hook logs a panic, and its transaction is rolled back.
    fn surviving(&mut self, work: impl FnOnce(&mut Self)) {
        let _ = panic::catch_unwind(AssertUnwindSafe(|| work(self)));
    }
}
