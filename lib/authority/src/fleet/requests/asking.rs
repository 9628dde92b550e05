//! Making a request.

use std::{slice, time::Duration};

use serde::{Deserialize, Serialize};
use sshca_formats::{
    HostName,
    time::{DAY, HOUR},
};
use sshca_policy::Terms;

use super::{
    ID_ALPHABET, ID_LENGTH, Requests, describe, grant, parties,
    views::{RequestView, Viewer},
};
use crate::{
    ca::audit::{self, Event},
    fleet::policy::in_force,
    model::{AccessRequest, Actor, Error, Refusal, RequestRefusal, RequestState, Result, names},
    store::Transaction,
};

/// How long a request waits for its answer.
const PATIENCE: u64 = 8 * HOUR;
const MAX_OPEN: usize = 10;
/// Each can call approvers and wake every host.
const MAX_A_DAY: u64 = 100;
const MAX_HOSTS: usize = 100;
/// For this many seconds, a request that is already in force can still be a double click.
const REPEAT_WINDOW: u64 = 10;

/// What a person asks for. Start from [`NewRequest::new`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NewRequest {
    /// The rule's name.
    pub rule: String,
    /// For how long.
    pub seconds: u64,
    /// Why.
    pub reason: String,
    /// Some of the rule's hosts. With none, it is for all of them.
    #[serde(default)]
    pub hosts: Vec<HostName>,
}

impl NewRequest {
    /// For all of the rule's hosts.
    pub fn new(rule: impl Into<String>, duration: Duration, reason: impl Into<String>) -> Self {
        Self {
            rule: rule.into(),
            seconds: duration.as_secs(),
            reason: reason.into(),
            hosts: Vec::new(),
        }
    }
}

impl Requests<'_> {
    /// The most that `user` may ask for, under each rule that takes their requests.
    pub fn offers(&self, user: &str) -> Result<Vec<Terms>> {
        names::check_user(user)?;
        self.0.ledger.read(|tx| offers(tx, user, self.0.now()))
    }

    /// Asks in the actor's own name. If they have just asked for the same, it gives that request.
    pub fn create(&self, actor: &Actor, new: &NewRequest) -> Result<RequestView> {
        let made = self.0.write(|tx| {
            let now = self.0.now();
            let request = match repeated(tx, actor, new, now)? {
                Some(earlier) => earlier,
                None => match take(tx, actor, new, now)? {
                    Ok(request) => request,
                    Err(refusal) => return Ok(Err(refusal)),
                },
            };
            Viewer::new(tx, actor, now)?.show(&request.id).map(Ok)
        });
        Ok(made??)
    }
}

fn take(
    tx: &Transaction<'_>,
    actor: &Actor,
    new: &NewRequest,
    now: u64,
) -> Result<Result<AccessRequest, Refusal>> {
    let event = Event::own("request-create", actor.name());
    let taken = audit::attempt(tx, actor, now, event, |tx, now, event| {
        parties::check_is_person(tx, actor.name())?;
        let terms = terms_of(tx, actor.name(), new, now)?;
        check_room(tx, actor.name(), now)?;
        let request = AccessRequest {
            id: unused_id(tx, now)?,
            terms,
            reason: new.reason.trim().to_owned(),
            created_at: now,
            state: RequestState::Pending,
            until: now.saturating_add(PATIENCE),
            granted_at: None,
            approved_by: Vec::new(),
            closed_by: None,
            closing_reason: None,
            number: 0,
        };
        Viewer::new(tx, actor, now)?.check_not_futile(&request)?;
        tx.insert_request(&request)?;
        tx.insert_parties(&request.id, &parties::behind(tx, actor)?, None)?;
        event.detail = describe(&request);
        event.reason = Some(request.reason.clone());
        Ok(request)
    })?;
    if let Some(request) = taken.as_ref().ok().filter(|it| it.terms.approvals == 0) {
        grant(tx, actor, request, now)?;
    }
    Ok(taken)
}

fn repeated(
    tx: &Transaction<'_>,
    actor: &Actor,
    new: &NewRequest,
    now: u64,
) -> Result<Option<AccessRequest>> {
    names::check_user(actor.name())?;
    let mut open = tx.open_requests(Some(actor.name()), now)?;
    open.retain(|it| {
        it.reason == new.reason.trim()
            && (it.state == RequestState::Pending
                || now < it.created_at.saturating_add(REPEAT_WINDOW))
    });
    if open.is_empty() {
        return Ok(None);
    }
    match terms_of(tx, actor.name(), new, now) {
        Err(Error::Refused(_)) => Ok(None),
        terms => terms.map(|terms| open.into_iter().find(|it| it.terms == terms)),
    }
}

fn offers(tx: &Transaction<'_>, user: &str, now: u64) -> Result<Vec<Terms>> {
    let (_, policy) = in_force(tx)?;
    let person = policy.person(user, tx.people(Some(user), now)?);
    Ok(policy.offers(&person, now).collect())
}

fn terms_of(tx: &Transaction<'_>, user: &str, new: &NewRequest, now: u64) -> Result<Terms> {
    names::check_reason(&new.reason)?;
    names::check_count("hosts", new.hosts.len(), MAX_HOSTS)?;
    if new.reason.trim().is_empty() {
        return Err(RequestRefusal::NoReason.into());
    }
    let offer = offers(tx, user, now)?
        .into_iter()
        .find(|it| it.rule == new.rule);
    let not_offered = || RequestRefusal::NotOffered {
        rule: new.rule.clone(),
        user: user.to_owned(),
    };
    let mut offer = offer.ok_or_else(not_offered)?;
    if !(1..=offer.seconds).contains(&new.seconds) {
        return Err(RequestRefusal::BadDuration(Duration::from_secs(offer.seconds)).into());
    }
    offer.seconds = new.seconds;
    for name in &new.hosts {
        if !may_cover(tx, &offer, name)? {
            return Err(RequestRefusal::HostNotCovered(name.clone()).into());
        }
    }
    Ok(offer.on_hosts(&new.hosts).ok_or_else(not_offered)?)
}

/// A host that reads the policy from a directory has labels that only it knows, and checks them itself.
fn may_cover(tx: &Transaction<'_>, offer: &Terms, name: &HostName) -> Result<bool> {
    if let Some(host) = tx.host_named(name)? {
        return Ok(offer.selects(&host.all_labels()));
    }
    let may_exist = tx.policy_state()?.is_some_and(|it| it.was_published)
        || tx.count_hosts_by_policy(0)? == Default::default();
    Ok(may_exist && offer.clone().on_hosts(slice::from_ref(name)).is_some())
}

fn check_room(tx: &Transaction<'_>, user: &str, now: u64) -> Result<()> {
    if tx.open_request_ids(Some(user), now)?.len() >= MAX_OPEN {
        return Err(RequestRefusal::TooManyOpen(MAX_OPEN).into());
    }
    match tx.count_requests_since(user, now.saturating_sub(DAY))? >= MAX_A_DAY {
        true => Err(RequestRefusal::TooManyToday(MAX_A_DAY).into()),
        false => Ok(()),
    }
}

fn unused_id(tx: &Transaction<'_>, now: u64) -> Result<String> {
    loop {
        let bytes = sshca_system::random_bytes::<ID_LENGTH>().map_err(Error::Random)?;
        let letter = |byte: &u8| ID_ALPHABET.get(usize::from(*byte) % ID_ALPHABET.len());
        let id = String::from_iter(bytes.iter().filter_map(letter).map(|it| char::from(*it)));
        if tx.request(&id, now)?.is_none() {
            return Ok(id);
        }
    }
}
