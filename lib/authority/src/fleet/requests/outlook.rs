//! What an open request gives now, or would give if it were approved.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use sshca_formats::json::optional_timestamp;
use sshca_policy::{Approved, Fleet, Policy, Reach};

use crate::{
    model::{AccessRequest, Error, Host, Result},
    store::{PolicyState, Transaction},
};

/// How many hosts an outlook names.
const NAMED_HOSTS: usize = 20;

/// What an open request comes to under the policy, the groups and the hosts of this moment.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RequestOutlook {
    /// Why it gives nothing, if that is so.
    pub problem: Option<String>,
    /// Whether it gives less than its terms, because of a changed rule, a denial or an earlier end.
    pub is_reduced: bool,
    /// When the access ends.
    #[serde(with = "optional_timestamp")]
    pub until: Option<u64>,
    /// How many registered hosts it opens.
    pub host_count: usize,
    /// The first of those.
    pub hosts: Vec<String>,
    /// Those of `hosts` that have not reported that they enforce the newest revision of the policy.
    pub hosts_behind: Vec<String>,
}

impl RequestOutlook {
    pub(super) fn nothing(problem: &str) -> Self {
        Self {
            problem: Some(problem.to_owned()),
            ..Self::default()
        }
    }

    pub(super) fn of(
        tx: &Transaction<'_>,
        state: &PolicyState,
        policy: &Policy,
        request: &AccessRequest,
        now: u64,
    ) -> Result<Self> {
        let terms = &request.terms;
        let Some(left) = policy.remainder(terms) else {
            return Ok(Self::nothing(
                "its rule was removed, or no longer gives any of it",
            ));
        };
        let outside = tx.people(Some(&terms.user), now)?;
        let person = policy.person(&terms.user, outside.clone());
        if !policy.offers(&person, now).any(|it| it.rule == terms.rule) {
            return Ok(Self::nothing(
                "its rule has ended, or its user is no longer among those whom the rule is for",
            ));
        }
        let (id, since) = (request.id.as_str(), request.granted_at.unwrap_or(now));
        let mut policy = policy.clone();
        policy.admit(&[Approved { id, terms, since }], &outside, now);
        let rules = policy.rules().of_requests();
        let fleet = Fleet::new(tx.labels_of_all_hosts()?);
        let reaches = Reach::of(&person, &rules, &fleet, usize::MAX, now);
        let knows_all_hosts = !state.was_published && !fleet.is_empty();
        let is_denied = |it: &Reach| it.has_exceptions && it.host_count == 0 && knows_all_hosts;
        if reaches.iter().all(is_denied) {
            return Ok(Self::nothing(
                "a denial forbids it, its rule now allows less time, or $uid cannot open this user's account",
            ));
        }
        let hosts = BTreeSet::from_iter(reaches.iter().flat_map(|it| &it.hosts));
        let named = Vec::from_iter(hosts.iter().take(NAMED_HOSTS).map(|it| (*it).clone()));
        let until = reaches.iter().filter_map(|it| it.until).max();
        Ok(Self {
            problem: None,
            is_reduced: (left.sudo, &left.local_groups, &left.hosts)
                != (terms.sudo, &terms.local_groups, &terms.hosts)
                || reaches.len() < terms.account_names().len()
                || reaches.iter().any(|it| it.has_exceptions)
                || until.is_some_and(|end| end < since.saturating_add(terms.seconds)),
            until,
            host_count: hosts.len(),
            hosts_behind: behind(tx, state, &named)?,
            hosts: named,
        })
    }
}

fn behind(tx: &Transaction<'_>, state: &PolicyState, hosts: &[String]) -> Result<Vec<String>> {
    let is_unsigned = state.problem.is_some() || tx.pending_policy_changes()? > 0;
    let mut behind = Vec::new();
    for name in hosts {
        let host = tx.host_named(&name.parse().map_err(Error::damaged)?)?;
        let enforced = host.filter(Host::enforces_policy).and_then(|it| it.policy);
        if is_unsigned || enforced.and_then(|it| it.revision) < Some(state.document_revision) {
            behind.push(name.clone());
        }
    }
    Ok(behind)
}
