//! Approving, denying and ending. Each is judged inside its write transaction, so of two that race,
//! the second sees what the first did.

use std::collections::BTreeSet;

use sshca_formats::same_user;

use super::{
    Requests, describe, grant, parties,
    views::{RequestView, Viewer},
};
use crate::{
    ca::audit::{self, Event},
    model::{AccessRequest, Actor, RequestApproval, RequestRefusal, RequestState, Result, names},
    store::Transaction,
};

impl Requests<'_> {
    /// Adds the actor's approval, and puts the request in force if that was the last one needed.
    /// Being an administrator does not make anybody an approver.
    pub fn approve(&self, actor: &Actor, id: &str, reason: Option<&str>) -> Result<RequestView> {
        self.decide(
            actor,
            "request-approve",
            id,
            reason,
            |tx, viewer, request| {
                let (user, now) = (actor.name(), viewer.now);
                let behind = check_approval(tx, actor, viewer, request)?;
                viewer.check_not_futile(request)?;
                let approval = RequestApproval {
                    user: user.to_owned(),
                    at: now,
                    reason: given(reason).map(str::to_owned),
                };
                tx.insert_approval(&request.id, &approval)?;
                tx.insert_parties(&request.id, &behind, Some(user))?;
                Ok(request.approved_by.len() + 1 >= viewer.approvals_needed(request))
            },
        )
    }

    /// One no settles a pending request, whoever has approved it.
    pub fn deny(&self, actor: &Actor, id: &str, reason: Option<&str>) -> Result<RequestView> {
        self.decide(actor, "request-deny", id, reason, |tx, viewer, request| {
            check_pending(request)?;
            if !actor.is_administrator() {
                check_approver(actor, viewer, request)?;
            }
            let closing = (Some(actor.name()), given(reason));
            tx.close_request(&request.id, RequestState::Denied, closing, viewer.now)?;
            Ok(false)
        })
    }

    /// Withdraws a pending request, or ends an active one early. Whoever may see it may do that.
    pub fn end(&self, actor: &Actor, id: &str, reason: Option<&str>) -> Result<RequestView> {
        self.decide(actor, "request-end", id, reason, |tx, viewer, request| {
            if !request.state.is_open() {
                return Err(settled(request).into());
            }
            let closing = (Some(actor.name()), given(reason));
            tx.close_request(&request.id, RequestState::Ended, closing, viewer.now)?;
            Ok(false)
        })
    }

    /// `step` says whether the request is now to come into force.
    fn decide(
        &self,
        actor: &Actor,
        action: &'static str,
        id: &str,
        reason: Option<&str>,
        step: impl FnOnce(&Transaction<'_>, &Viewer<'_>, &AccessRequest) -> Result<bool>,
    ) -> Result<RequestView> {
        let decided = self.0.write(|tx| {
            let now = self.0.now();
            let viewer = Viewer::new(tx, actor, now)?;
            let judge = |tx: &Transaction<'_>, _, event: &mut Event| {
                let request = viewer.find(id)?;
                event.user = Some(request.terms.user.clone());
                event.detail = describe(&request);
                reason.map_or(Ok(()), names::check_reason)?;
                event.reason = given(reason).map(str::to_owned);
                Ok((step(tx, &viewer, &request)?, request))
            };
            let event = audit::event_by(actor, action);
            let (is_granted, request) = match audit::attempt(tx, actor, now, event, judge)? {
                Ok(done) => done,
                Err(refusal) => return Ok(Err(refusal)),
            };
            if is_granted {
                grant(tx, actor, &request, now)?;
            }
            viewer.show(id).map(Ok)
        });
        Ok(decided??)
    }
}

/// Gives those who are behind the approval.
fn check_approval(
    tx: &Transaction<'_>,
    actor: &Actor,
    viewer: &Viewer<'_>,
    request: &AccessRequest,
) -> Result<BTreeSet<String>> {
    let user = actor.name();
    parties::check_is_person(tx, user)?;
    if same_user(user, &request.terms.user) {
        return Err(RequestRefusal::OwnRequest.into());
    }
    if request.state.is_open()
        && request
            .approved_by
            .iter()
            .any(|it| same_user(&it.user, user))
    {
        return Err(RequestRefusal::AlreadyApproved(request.id.clone()).into());
    }
    check_pending(request)?;
    check_approver(actor, viewer, request)?;
    let behind = parties::behind(tx, actor)?;
    // Names may have been linked since.
    let earlier = parties::with_holders(tx, tx.parties_to(&request.id)?)?;
    match behind.intersection(&earlier).next() {
        Some(name) => Err(RequestRefusal::SamePerson(name.clone()).into()),
        None => Ok(behind),
    }
}

fn check_approver(
    actor: &Actor,
    viewer: &Viewer<'_>,
    request: &AccessRequest,
) -> Result<(), RequestRefusal> {
    match viewer.decides(request) {
        true => Ok(()),
        false => Err(RequestRefusal::NotApprover {
            user: actor.name().to_owned(),
            rule: request.terms.rule.clone(),
        }),
    }
}

fn check_pending(request: &AccessRequest) -> Result<(), RequestRefusal> {
    match request.state {
        RequestState::Pending => Ok(()),
        _ => Err(settled(request)),
    }
}

fn settled(request: &AccessRequest) -> RequestRefusal {
    RequestRefusal::Settled {
        id: request.id.clone(),
        state: request.state,
    }
}

fn given(reason: Option<&str>) -> Option<&str> {
    reason.map(str::trim).filter(|it| !it.is_empty())
}
