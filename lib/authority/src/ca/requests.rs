//! What requests for access mean to the CA itself: they add to the policy, and a lock, a new policy
//! or a lost ledger ends them. `fleet::requests` takes and decides them.

use std::collections::HashSet;

use sshca_policy::{Person, Policy};

use super::audit::{Event, Trail};
use crate::{
    model::{AccessRequest, Actor, RequestState, Result},
    store::{Order, Transaction},
};

/// How many requests a notice names.
const NAMED: usize = 10;

/// Adds what the active requests give, of everybody or of one user. `outside` must hold those users.
pub(crate) fn admit(
    tx: &Transaction<'_>,
    policy: &mut Policy,
    user: Option<&str>,
    outside: &[Person],
    now: u64,
) -> Result<()> {
    let open = tx.open_requests(user, now)?;
    let approved = Vec::from_iter(open.iter().filter_map(AccessRequest::approved));
    policy.admit(&approved, outside, now);
    Ok(())
}

/// For good, so that an unlock brings nothing back. Their approvals of pending requests go too,
/// since whoever caused the lock may have given those.
pub(crate) fn end_for_lock(tx: &Transaction<'_>, user: &str, order: &Order<'_>) -> Result<()> {
    let actor = Actor::administrator(order.by, "lock");
    for (id, _) in tx.open_request_ids(Some(user), order.at)? {
        end(tx, &actor, (&id, user), "its user was locked", order.at)?;
    }
    tx.withdraw_approvals_of(user)
}

/// Nothing tells which of them were denied or ended in the lost time.
pub(crate) fn end_all_after_rollback(tx: &Transaction<'_>, now: u64) -> Result<()> {
    let actor = Actor::administrator("sshca", "recovery");
    for (id, user) in tx.open_request_ids(None, now)? {
        end(
            tx,
            &actor,
            (&id, &user),
            "the ledger went back in time",
            now,
        )?;
    }
    Ok(())
}

/// They give nothing already. This makes the audit trail say so.
pub(crate) fn end_damaged(tx: &Transaction<'_>, now: u64) -> Result<()> {
    let actor = Actor::administrator("sshca", "upkeep");
    let readable = tx.open_requests(None, now)?.into_iter().map(|it| it.id);
    let readable = HashSet::<_>::from_iter(readable);
    for (id, user) in tx.open_request_ids(None, now)? {
        if !readable.contains(&id) {
            let why = "its record in the ledger is damaged";
            end(tx, &actor, (&id, &user), why, now)?;
        }
    }
    Ok(())
}

/// So that a later rule of the same name does not bring them back.
pub(crate) fn end_without_rule(
    tx: &Transaction<'_>,
    actor: &Actor,
    policy: &Policy,
    now: u64,
) -> Result<()> {
    for AccessRequest { id, terms, .. } in tx.open_requests(None, now)? {
        if policy.remainder(&terms).is_none() {
            let why = "its rule was removed, or no longer gives any of it";
            end(tx, actor, (&id, &terms.user), why, now)?;
        }
    }
    Ok(())
}

/// A notice that names the open requests which `new` ends, or changes otherwise than `old` does.
pub(crate) fn cut_by(
    tx: &Transaction<'_>,
    old: Option<&Policy>,
    new: &Policy,
    now: u64,
) -> Result<Option<String>> {
    let mut cut = tx.open_requests(None, now)?;
    cut.retain(|request| {
        let left = new.remainder(&request.terms);
        left.as_ref() != Some(&request.terms)
            && left != old.and_then(|it| it.remainder(&request.terms))
    });
    let named = cut.iter().take(NAMED);
    let named = Vec::from_iter(named.map(|it| format!("{} of {}", it.id, it.terms.user)));
    Ok((!cut.is_empty()).then(|| {
        format!(
            "this changes the rule of open requests ({}), which keep only what it still gives: {}",
            cut.len(),
            named.join(", ")
        )
    }))
}

/// An audit entry for a step that follows from another, or from the clock.
pub(crate) fn record(tx: &Transaction<'_>, actor: &Actor, now: u64, event: Event) -> Result<()> {
    Trail::extend(tx, |trail| trail.append(actor, now, event, None))
}

fn end(
    tx: &Transaction<'_>,
    actor: &Actor,
    (id, user): (&str, &str),
    why: &str,
    now: u64,
) -> Result<()> {
    tx.close_request(
        id,
        RequestState::Ended,
        (Some(actor.name()), Some(why)),
        now,
    )?;
    let event = Event {
        detail: id.to_owned(),
        reason: Some(why.to_owned()),
        ..Event::about("request-end", user)
    };
    record(tx, actor, now, event)
}
