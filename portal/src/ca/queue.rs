//! What waits for a thread that writes, and which of it goes next.
//!
//! Administrators' revocations go first. Signing and other changes then share the time, and within
//! each the callers take turns.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
    thread,
    time::Instant,
};

use sshca_authority::Error;
use tokio::sync::oneshot;

use super::{caller::Caller, lanes::Lanes, pace::Pace, signing::Signing, unavailable};

/// Revocations do not count, and are not refused for it.
const MAX_WAITING: usize = 65_536;
/// For one caller's jobs of one kind, so that nobody can fill the queue alone.
const MAX_WAITING_EACH: usize = 16_384;

pub(super) type Reply<T> = oneshot::Sender<thread::Result<Result<T, Error>>>;
/// `W` is the thread's own state.
pub(super) type Work<W> = Box<dyn FnOnce(&mut W) + Send>;
/// Records a revocation. If hosts must be told of it, it gives what answers its caller afterwards.
pub(super) type OwnRevocation<W> = Box<dyn FnOnce(&mut W) -> Option<Answer> + Send>;
/// Takes how telling the hosts went.
pub(super) type Answer = Box<dyn FnOnce(&Result<(), Error>)>;

pub(super) enum Job<W> {
    Urgent(Work<W>),
    OwnRevocation(OwnRevocation<W>),
    Change(Work<W>),
    Sign(Signing),
    /// Runs once nothing else is waiting.
    Last(Work<W>),
}

pub(super) enum Turn<W> {
    Work(Work<W>),
    OwnRevocation(Caller, OwnRevocation<W>),
    Sign(Vec<Signing>),
    /// The time is up.
    Idle,
    Closed,
}

pub(super) struct Queue<W> {
    waiting: Mutex<Waiting<W>>,
    arrived: Condvar,
}

struct Waiting<W> {
    urgent: Lanes<Work<W>>,
    own_revocations: Lanes<OwnRevocation<W>>,
    changes: Lanes<Work<W>>,
    signings: Lanes<Signing>,
    last: Lanes<Work<W>>,
    pace: Pace,
    /// When the last batch was taken, until the next turn.
    signing_since: Option<Instant>,
    /// After a batch, other work goes first for as long as that batch took.
    others_first_until: Instant,
    /// Users' own revocations alternate with other changes.
    change_is_next: bool,
    is_closed: bool,
}

impl<W> Queue<W> {
    pub(super) fn new() -> Self {
        Self {
            waiting: Mutex::new(Waiting {
                urgent: Lanes::default(),
                own_revocations: Lanes::default(),
                changes: Lanes::default(),
                signings: Lanes::default(),
                last: Lanes::default(),
                pace: Pace::default(),
                signing_since: None,
                others_first_until: Instant::now(),
                change_is_next: false,
                is_closed: false,
            }),
            arrived: Condvar::new(),
        }
    }

    /// Queues a job as the current caller's, and waits for its reply.
    pub(super) async fn submit<T>(&self, job: impl FnOnce(Reply<T>) -> Job<W>) -> Result<T, Error> {
        let (reply, answer) = oneshot::channel();
        self.waiting().push(Caller::current(), job(reply))?;
        self.arrived.notify_one();
        let outcome = answer.await.map_err(|_| unavailable("the writer failed"))?;
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }

    /// Waits until `until` at most. A batch is filled until it has `batch_size` certificates.
    pub(super) fn next(&self, until: Instant, batch_size: usize) -> Turn<W> {
        let mut waiting = self.waiting();
        loop {
            let now = Instant::now();
            match waiting.take(now, batch_size) {
                Some(turn) => return turn,
                None if waiting.is_closed => return Turn::Closed,
                None if now >= until => return Turn::Idle,
                None => {
                    let woken = self.arrived.wait_timeout(waiting, until - now);
                    waiting = woken.unwrap_or_else(PoisonError::into_inner).0;
                }
            }
        }
    }

    /// Another of this user's revocations, to share a bundle, unless an administrator's is waiting.
    pub(super) fn next_revocation_of(&self, user: &Caller) -> Option<OwnRevocation<W>> {
        let mut waiting = self.waiting();
        if waiting.urgent.len() > 0 {
            return None;
        }
        let found = waiting.own_revocations.pop_of(|caller| caller == user);
        found.map(|(_, revocation)| revocation)
    }

    pub(super) fn count_wake_up(&self, user: Caller) {
        self.waiting().pace.count_wake_up(user, Instant::now());
    }

    /// Takes no more jobs. The thread ends once it has done those that wait.
    pub(super) fn close(&self) {
        self.waiting().is_closed = true;
        self.arrived.notify_one();
    }

    fn waiting(&self) -> MutexGuard<'_, Waiting<W>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<W> Waiting<W> {
    fn push(&mut self, caller: Caller, job: Job<W>) -> Result<(), Error> {
        fn add<T>(lanes: &mut Lanes<T>, caller: Caller, item: T) -> Result<(), Error> {
            if lanes.len_of(&caller) >= MAX_WAITING_EACH {
                return Err(unavailable("too many of one caller's changes are waiting"));
            }
            lanes.push(caller, item);
            Ok(())
        }
        match job {
            _ if self.is_closed => Err(unavailable("the portal is stopping")),
            Job::Urgent(work) => add(&mut self.urgent, caller, work),
            Job::OwnRevocation(work) => add(&mut self.own_revocations, caller, work),
            Job::Last(work) => add(&mut self.last, caller, work),
            _ if self.changes.len() + self.signings.len() >= MAX_WAITING => {
                Err(unavailable("too many changes are waiting"))
            }
            Job::Change(work) => add(&mut self.changes, caller, work),
            Job::Sign(signing) => add(&mut self.signings, caller, signing),
        }
    }

    fn take(&mut self, now: Instant, batch_size: usize) -> Option<Turn<W>> {
        if let Some(since) = self.signing_since.take() {
            self.others_first_until = now + (now - since);
        }
        if let Some(work) = self.urgent.pop() {
            return Some(Turn::Work(work));
        }
        let turn = match now <= self.others_first_until {
            true => self.other(now).or_else(|| self.batch(now, batch_size)),
            false => self.batch(now, batch_size).or_else(|| self.other(now)),
        };
        turn.or_else(|| self.last.pop().map(Turn::Work))
    }

    fn other(&mut self, now: Instant) -> Option<Turn<W>> {
        let turn = match self.change_is_next {
            true => self.change().or_else(|| self.own_revocation(now)),
            false => self.own_revocation(now).or_else(|| self.change()),
        }?;
        self.change_is_next = matches!(turn, Turn::OwnRevocation(..));
        Some(turn)
    }

    fn change(&mut self) -> Option<Turn<W>> {
        self.changes.pop().map(Turn::Work)
    }

    fn own_revocation(&mut self, now: Instant) -> Option<Turn<W>> {
        // A portal that stops leaves no revocation behind.
        let is_stopping = self.is_closed || self.last.len() > 0;
        let may_go = |user: &Caller| is_stopping || self.pace.allows(user, now);
        let (user, revocation) = self.own_revocations.pop_of(may_go)?;
        Some(Turn::OwnRevocation(user, revocation))
    }

    fn batch(&mut self, now: Instant, size: usize) -> Option<Turn<W>> {
        let (mut batch, mut certificates) = (Vec::new(), 0);
        while certificates < size
            && let Some(signing) = self.signings.pop()
        {
            // A certificate that nobody receives would still supersede the one that they hold.
            if signing.is_awaited() {
                certificates += signing.certificates().max(1);
                batch.push(signing);
            }
        }
        self.signing_since = (!batch.is_empty()).then_some(now);
        self.signing_since.map(|_| Turn::Sign(batch))
    }
}

/// A panic in `work` becomes the caller's, and this thread lives on.
pub(super) fn send_outcome<T>(reply: Reply<T>, work: impl FnOnce() -> Result<T, Error>) {
    let _ = reply.send(panic::catch_unwind(AssertUnwindSafe(work)));
}

/// The panic hook logs a panic, and its transaction is rolled back.
pub(super) fn surviving(work: impl FnOnce()) {
    let _ = panic::catch_unwind(AssertUnwindSafe(work));
}
