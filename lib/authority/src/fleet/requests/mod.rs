//! Access on request: asking, deciding, and seeing where a request stands.

pub(crate) mod asking;
pub(crate) mod outlook;
pub(crate) mod views;

mod deciding;
mod parties;

use std::time::Duration;

use sshca_formats::{
    text::quoted,
    time::{format_duration, format_time},
};

use crate::{
    ca::{audit::Event, authority::Authority, requests::record},
    model::{AccessRequest, Actor, RequestRefusal, RequestState, Result},
    store::Transaction,
};

/// No two of them are easily mistaken for each other.
const ID_ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
const ID_LENGTH: usize = 8;

/// How many overdue requests one transaction closes, so that no revocation waits long.
const CLOSED_AT_ONCE: u64 = 200;

/// Requests for access under rules with approvers. Changes reach hosts with [`Authority::sync`].
pub struct Requests<'a>(&'a Authority);

impl<'a> Requests<'a> {
    /// For this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// Any request, for a caller who may see all. [`Requests::show`] is for a person.
    pub fn get(&self, id: &str) -> Result<Option<AccessRequest>> {
        self.0.ledger.read(|tx| find(tx, id, self.0.now()))
    }

    /// Those that were in force at some time from `since` to `until`, oldest first. Each lasted from
    /// its `granted_at` to its `until`, and gave its terms at most.
    pub fn in_force_during(&self, since: u64, until: u64) -> Result<Vec<AccessRequest>> {
        let now = self.0.now();
        (self.0.ledger).read(|tx| tx.requests_in_force_during(since, until, now))
    }

    /// For after [`Authority::sync`], which succeeds even if no policy could be prepared for hosts.
    /// It refuses if that keeps the request's start or end from them.
    pub fn check_delivered(&self, request: &AccessRequest) -> Result<()> {
        let policy = self.0.ledger.read(|tx| tx.policy_state())?;
        if request.granted_at.is_some() && policy.is_some_and(|it| it.problem.is_some()) {
            let (id, state) = (request.id.clone(), request.state);
            return Err(RequestRefusal::Undelivered { id, state }.into());
        }
        Ok(())
    }

    /// Whether [`Requests::close_overdue`] has work.
    pub fn has_overdue(&self) -> Result<bool> {
        let overdue = self
            .0
            .ledger
            .read(|tx| tx.overdue_requests(1, self.0.now()));
        Ok(!overdue?.is_empty())
    }

    /// Audits the requests that have lapsed or expired. They are over whether or not this runs.
    pub fn close_overdue(&self) -> Result<()> {
        let actor = Actor::administrator("sshca", "upkeep");
        self.0.write(|tx| {
            let now = self.0.now();
            for request in tx.overdue_requests(CLOSED_AT_ONCE, now)? {
                tx.close_request(&request.id, request.state, (None, None), now)?;
                let action = match request.state {
                    RequestState::Lapsed => "request-lapse",
                    _ => "request-expire",
                };
                record(tx, &actor, now, event_about(action, &request))?;
            }
            Ok(())
        })
    }
}

/// In any case, since people type it.
fn find(tx: &Transaction<'_>, id: &str, now: u64) -> Result<Option<AccessRequest>> {
    let id = id.to_ascii_lowercase();
    match id.len() == ID_LENGTH && id.bytes().all(|it| ID_ALPHABET.contains(&it)) {
        true => tx.request(&id, now),
        false => Ok(None),
    }
}

/// Puts a pending request in force. Its time starts now.
fn grant(tx: &Transaction<'_>, actor: &Actor, request: &AccessRequest, now: u64) -> Result<()> {
    let until = now.saturating_add(request.terms.seconds);
    tx.grant_request(&request.id, now, until)?;
    let mut event = event_about("request-grant", request);
    event.detail += &format!(", until {}", format_time(until));
    event.reason = Some(request.reason.clone());
    record(tx, actor, now, event)
}

fn event_about(action: &'static str, request: &AccessRequest) -> Event {
    Event {
        detail: describe(request),
        ..Event::about(action, &request.terms.user)
    }
}

/// It starts with the ID and a space, which those who follow the audit trail rely on.
fn describe(AccessRequest { id, terms, .. }: &AccessRequest) -> String {
    format!(
        "{id} under the rule {}: {}{} on {} for {}",
        quoted(&terms.rule),
        Vec::from_iter(terms.account_names()).join(", "),
        if terms.sudo { " with sudo" } else { "" },
        terms.labels(),
        format_duration(Duration::from_secs(terms.seconds))
    )
}
