//! The policy, held against the login history. All of it only reads.

mod coverage;
mod judge;
mod observed;
mod open_logins;
mod past_hosts;
mod review;
mod tallies;

use std::time::{Duration, Instant};

use crate::{
    ca::authority::Authority,
    model::{HistoryRefusal, Result},
    store::HistoryTransaction,
};

/// `policy apply` and `policy status` go on without the history after this.
const BRIEFLY: Duration = Duration::from_secs(8);

/// When to give up, if ever.
#[derive(Clone, Copy)]
struct Deadline(Option<Instant>);

impl Deadline {
    fn after(patience: Option<Duration>) -> Self {
        Self(patience.and_then(|it| Instant::now().checked_add(it)))
    }

    fn check(self) -> Result<()> {
        match self.0.is_some_and(|end| Instant::now() >= end) {
            true => Err(HistoryRefusal::TooSlow.into()),
            false => Ok(()),
        }
    }

    /// Has the database give up then too.
    fn impose(self, tx: &HistoryTransaction<'_>) -> Result<()> {
        self.check()?;
        self.left().map_or(Ok(()), |left| tx.limit_statements(left))
    }

    fn left(self) -> Option<Duration> {
        self.0.map(|end| end.duration_since(Instant::now()))
    }

    fn read_history<T: Default>(
        self,
        ca: &Authority,
        work: impl FnOnce(&HistoryTransaction<'_>) -> Result<T>,
    ) -> Result<T> {
        let outcome = ca.ledger.history().read_within(self.left(), work);
        outcome.or_else(|error| self.check().and(Err(error)))
    }
}
