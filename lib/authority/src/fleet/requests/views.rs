//! Requests as one person may see them.

use std::{cmp::Reverse, collections::BTreeSet};

use serde::{Deserialize, Serialize};
use sshca_formats::same_user;
use sshca_policy::Policy;

use super::{Requests, find, outlook::RequestOutlook};
use crate::{
    fleet::policy::in_force,
    model::{AccessRequest, Actor, Error, RequestRefusal, RequestState, Result, names},
    store::{PolicyState, Transaction},
};

/// A request, as somebody sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RequestView {
    /// The request.
    #[serde(flatten)]
    pub request: AccessRequest,
    /// How many approvals it needs in all. A changed rule can raise that, and never lowers it.
    pub approvals_needed: usize,
    /// Whether it waits for this person's answer.
    pub may_approve: bool,
    /// What it gives now, or would if it were approved. Lists and closed requests have none.
    pub outlook: Option<RequestOutlook>,
}

/// Which requests to list.
#[derive(Clone, Copy, Debug)]
pub struct RequestFilter {
    /// Only pending and active ones.
    pub only_open: bool,
    /// At most this many.
    pub limit: u64,
    /// After skipping this many.
    pub offset: u64,
}

/// One person, and what the ledger lets them see and decide within one transaction.
pub(super) struct Viewer<'a> {
    tx: &'a Transaction<'a>,
    actor: &'a Actor,
    pub(super) now: u64,
    /// Requests can be seen and ended while no policy is usable.
    policy: Option<(PolicyState, Policy)>,
    /// The rules whose approvers they are among, by the ledger's groups and not by their token's.
    rules: BTreeSet<String>,
}

impl Requests<'_> {
    /// A request that is the actor's, or is for them to decide. An administrator sees any.
    pub fn show(&self, actor: &Actor, id: &str) -> Result<RequestView> {
        (self.0.ledger).read(|tx| Viewer::new(tx, actor, self.0.now())?.show(id))
    }

    /// All that [`Requests::show`] would give the actor, newest first.
    pub fn list(&self, actor: &Actor, filter: RequestFilter) -> Result<Vec<RequestView>> {
        let size = |number: u64| usize::try_from(number).unwrap_or(usize::MAX);
        self.0.ledger.read(|tx| {
            let now = self.0.now();
            // Every home page asks, and mostly there is no need to read the policy.
            if filter.only_open && tx.open_request_ids(None, now)?.is_empty() {
                return Ok(Vec::new());
            }
            let viewer = Viewer::new(tx, actor, now)?;
            let mut found = viewer.candidates(filter)?;
            found.retain(|it| viewer.sees(it));
            found.sort_by_key(|it| Reverse(it.number));
            found.dedup_by_key(|it| it.number);
            let page = found.into_iter().skip(size(filter.offset));
            Ok(page
                .take(size(filter.limit))
                .map(|it| viewer.view(it))
                .collect())
        })
    }
}

impl<'a> Viewer<'a> {
    pub(super) fn new(tx: &'a Transaction<'a>, actor: &'a Actor, now: u64) -> Result<Self> {
        let user = actor.name();
        names::check_user(user)?;
        let policy = match in_force(tx) {
            Err(Error::Refused(_) | Error::DamagedLedger(_)) => None,
            found => Some(found?),
        };
        let rules = match &policy {
            Some((_, policy)) if !tx.is_locked(user)? => {
                policy.decided_by(user, &tx.people_without_token_groups(Some(user), now)?, now)
            }
            _ => BTreeSet::new(),
        };
        Ok(Self {
            tx,
            actor,
            now,
            policy,
            rules,
        })
    }

    /// Another person's request is refused just as one that does not exist.
    pub(super) fn find(&self, id: &str) -> Result<AccessRequest> {
        let found = find(self.tx, id, self.now)?.filter(|it| self.sees(it));
        Ok(found.ok_or_else(|| RequestRefusal::Unknown(id.to_owned()))?)
    }

    pub(super) fn show(&self, id: &str) -> Result<RequestView> {
        let request = self.find(id)?;
        let outlook = request.state.is_open().then(|| self.outlook(&request));
        Ok(RequestView {
            outlook: outlook.transpose()?,
            ..self.view(request)
        })
    }

    pub(super) fn decides(&self, request: &AccessRequest) -> bool {
        self.rules.contains(&request.terms.rule)
    }

    pub(super) fn approvals_needed(&self, request: &AccessRequest) -> usize {
        let policy = self
            .policy
            .as_ref()
            .filter(|_| request.state == RequestState::Pending);
        let left = policy.and_then(|(_, policy)| policy.remainder(&request.terms));
        left.map_or(request.terms.approvals, |it| it.approvals)
    }

    pub(super) fn check_not_futile(&self, request: &AccessRequest) -> Result<()> {
        match self.outlook(request)?.problem {
            Some(problem) => Err(RequestRefusal::Futile(problem).into()),
            None => Ok(()),
        }
    }

    fn sees(&self, request: &AccessRequest) -> bool {
        self.actor.is_administrator() || self.decides(request) || self.took_part(request)
    }

    fn took_part(&self, request: &AccessRequest) -> bool {
        let approvers = request.approved_by.iter().map(|it| &it.user);
        let mut users = approvers.chain([&request.terms.user]);
        users.any(|it| same_user(it, self.actor.name()))
    }

    fn candidates(&self, filter: RequestFilter) -> Result<Vec<AccessRequest>> {
        let (tx, now, limit) = (
            self.tx,
            self.now,
            filter.limit.saturating_add(filter.offset),
        );
        if filter.only_open {
            return tx.open_requests(None, now);
        }
        if self.actor.is_administrator() {
            return tx.newest_requests(limit, now);
        }
        let mut found = tx.newest_requests_of(self.actor.name(), limit, now)?;
        for rule in &self.rules {
            found.extend(tx.newest_requests_under(rule, limit, now)?);
        }
        Ok(found)
    }

    fn view(&self, request: AccessRequest) -> RequestView {
        let is_pending = request.state == RequestState::Pending;
        RequestView {
            approvals_needed: self.approvals_needed(&request),
            may_approve: is_pending && self.decides(&request) && !self.took_part(&request),
            outlook: None,
            request,
        }
    }

    fn outlook(&self, request: &AccessRequest) -> Result<RequestOutlook> {
        match &self.policy {
            Some((state, policy)) => RequestOutlook::of(self.tx, state, policy, request, self.now),
            None => Ok(RequestOutlook::nothing("the CA has no usable policy")),
        }
    }
}
