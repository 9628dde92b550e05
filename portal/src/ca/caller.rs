//! Whose request is being answered, so that the writer and the readers can be fair to all.

use std::{cell::RefCell, net::IpAddr};

use sshca_authority::Actor;

tokio::task_local! {
    static CURRENT: RefCell<Caller>;
}

/// It decides who waits, and never what is allowed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Caller {
    /// The portal's own work, such as housekeeping.
    Portal,
    /// A client that has not shown who it is.
    Address(IpAddr),
    Host(String),
    User(String),
    Administrator(String),
    /// Whoever is reading the login history. A history that hangs takes only these three shares.
    History(HistoryReader),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum HistoryReader {
    Administrators,
    Users,
    /// Webhooks and metrics.
    Portal,
}

impl Caller {
    pub(crate) fn current() -> Self {
        let current = CURRENT.try_with(|caller| caller.borrow().clone());
        current.unwrap_or(Self::Portal)
    }

    /// Counts all that `work` reads and writes as this caller's.
    pub(crate) fn scope<F: Future>(self, work: F) -> impl Future<Output = F::Output> {
        CURRENT.scope(RefCell::new(self), work)
    }

    /// Counts the rest of the current request as this caller's.
    pub(crate) fn identified(self) {
        let _ = CURRENT.try_with(|caller| caller.replace(self));
    }
}

impl From<&Actor> for Caller {
    fn from(actor: &Actor) -> Self {
        let name = actor.name().to_ascii_lowercase();
        match actor.is_administrator() {
            true => Self::Administrator(name),
            false => Self::User(name),
        }
    }
}
