//! The thread that changes the ledger. It never waits for an issuer's agent or token.

use std::{
    panic::{self, AssertUnwindSafe},
    time::{Duration, Instant},
};

use sshca_authority::{Authority, Error};

use super::{
    Caller, Changes, Connection, Freshness, Upkeep,
    queue::{OwnRevocation, Queue, Reply, Turn, surviving},
    signing::sign_together,
    upkeep::urgent_changes,
};
use crate::metrics::Metrics;

/// How often the ledger is asked what other processes have changed.
const TICK: Duration = Duration::from_millis(50);
/// Bounds how long signing keeps a revocation waiting.
const BATCH_SIZE: usize = 100;
/// How long one user's revocations are gathered for one bundle, while others wait.
const OWN_REVOCATIONS_TIME: Duration = Duration::from_millis(300);

pub(super) struct Writer {
    pub(super) connection: Connection,
    pub(super) upkeep: Upkeep,
    pub(super) metrics: Metrics,
}

impl Writer {
    pub(super) fn run(mut self, queue: &Queue<Self>, mut changes: Changes, freshness: &Freshness) {
        let mut next_tick = Instant::now();
        loop {
            if Instant::now() >= next_tick {
                freshness.looking(|has_new_file| {
                    if changes.take_due() || has_new_file || self.upkeep.policy_waits {
                        surviving(|| self.tick());
                    }
                });
                next_tick = Instant::now() + TICK;
            }
            match queue.next(next_tick, BATCH_SIZE) {
                Turn::Work(work) => work(&mut self),
                Turn::OwnRevocation(user, first) => {
                    surviving(|| self.revoke_own(queue, user, first))
                }
                Turn::Sign(batch) => {
                    surviving(|| sign_together(&mut self.connection, &self.metrics, batch));
                }
                Turn::Idle => {}
                Turn::Closed => return,
            }
        }
    }

    /// Only work that adds to what is pressing fails for want of a bundle: a lost root key must
    /// not stop people from signing in.
    pub(super) fn change<T>(
        &mut self,
        work: impl FnOnce(&Authority) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (outcome, is_pressing) = self.record(work)?;
        if is_pressing {
            let published = self.publish();
            return outcome.and_then(|done| published.map(|()| done));
        }
        outcome
    }

    /// Like [`Writer::change`], for a revocation that shares its bundle with the user's others.
    pub(super) fn own_revocation<T: Send + 'static>(
        reply: Reply<T>,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> OwnRevocation<Self> {
        Box::new(move |writer| {
            let outcome = match panic::catch_unwind(AssertUnwindSafe(|| writer.record(work))) {
                Ok(Ok((outcome, true))) => outcome,
                ended => {
                    let _ = reply.send(ended.map(|recorded| recorded?.0));
                    return None;
                }
            };
            Some(Box::new(move |published| {
                let published = published.as_ref().map_err(copy_of_failure);
                let _ = reply.send(Ok(outcome.and_then(|done| published.map(|()| done))));
            }))
        })
    }

    pub(super) fn flush(&mut self) -> Result<(), Error> {
        self.connection.authority()?.sync()?;
        self.tick();
        Ok(())
    }

    pub(super) fn tick(&mut self) {
        self.upkeep.tick(self.connection.authority());
    }

    /// Also says whether hosts must be told.
    fn record<T>(
        &mut self,
        work: impl FnOnce(&Authority) -> Result<T, Error>,
    ) -> Result<(Result<T, Error>, bool), Error> {
        let ca = self.connection.authority()?;
        let before = ca.bundle_state()?;
        let outcome = work(ca);
        let after = ca.bundle_state()?;
        // With a new version, the work or another process has signed already.
        let is_pressing =
            urgent_changes(after) > urgent_changes(before) || after.version != before.version;
        self.upkeep.policy_waits |= after.policy_changes > 0;
        Ok((outcome, is_pressing))
    }

    fn publish(&mut self) -> Result<(), Error> {
        self.upkeep.publish(self.connection.authority()?)
    }

    /// Records the user's waiting revocations, and wakes the hosts once for them all.
    fn revoke_own(&mut self, queue: &Queue<Self>, user: Caller, first: OwnRevocation<Self>) {
        let until = Instant::now() + OWN_REVOCATIONS_TIME;
        let Some(answer) = first(self) else {
            return;
        };
        let mut answers = vec![answer];
        while Instant::now() < until
            && let Some(revocation) = queue.next_revocation_of(&user)
        {
            answers.extend(revocation(self));
        }
        queue.count_wake_up(user);
        let published = self.publish();
        answers.into_iter().for_each(|answer| answer(&published));
    }
}

impl AsMut<Connection> for Writer {
    fn as_mut(&mut self) -> &mut Connection {
        &mut self.connection
    }
}

/// An error cannot be cloned, and each revocation that shared a bundle needs one.
fn copy_of_failure(failure: &Error) -> Error {
    let cause = match failure {
        Error::BundleUnsigned(cause) => cause.to_string(),
        other => other.to_string(),
    };
    Error::BundleUnsigned(Box::new(Error::Misplaced(cause)))
}
