//! The access review: the rights of a period, beside their use.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    time::Duration,
};

use sshca_formats::{
    HostName,
    time::{DAY, format_time},
};
use sshca_policy::{Extent, FOREVER, Fleet, Grants};

use super::{
    Deadline,
    coverage::Holes,
    tallies::{MAX_ROWS, Tallies, Uses, too_large},
};
use crate::{
    fleet::policy::Policies,
    model::{
        AccessReview, Error, Given, HistoryRefusal, Host, HostFilter, Refusal, Result,
        ReviewCoverage, ReviewScope, ReviewedRight, ReviewedRule, UncoveredHost, Usage, UseVerdict,
        names,
    },
    store::Transaction,
};

const DEFAULT_PERIOD: u64 = 90 * DAY;
const MAX_NAMED_HOSTS: usize = 1000;

const TODAYS_FACTS: &str = "the ledger keeps every policy and request, but only today's hosts, labels and groups from sign-on or SCIM. So a right that somebody had through an earlier group or label shows only if they used it, and one that they got lately shows for the whole period";
const ONLY_REPORTED: &str = "use is what registered hosts reported. A host reports sudo only if sudo runs pam_sshca.so there";

impl Policies<'_> {
    /// Who could log in, who did, and what nobody used. It is refused if it would be incomplete, or
    /// take longer than `patience`.
    pub fn access_review(
        &self,
        scope: &ReviewScope,
        patience: Option<Duration>,
    ) -> Result<AccessReview> {
        match self.whole_review(scope, Deadline::after(patience)) {
            Err(Error::Refused(Refusal::History(
                cause @ (HistoryRefusal::TooSlow | HistoryRefusal::TooMany(..)),
            ))) => Err(HistoryRefusal::ReviewIncomplete(cause.into()).into()),
            outcome => outcome,
        }
    }

    fn whole_review(&self, scope: &ReviewScope, deadline: Deadline) -> Result<AccessReview> {
        names::check_count("hosts", scope.hosts.len(), ReviewScope::MAX_HOSTS)?;
        let now = self.0.now();
        let until = scope.until.map_or(now, |until| until.min(now));
        let since = scope.since.unwrap_or(until.saturating_sub(DEFAULT_PERIOD));
        if since > until {
            return Err(HistoryRefusal::EmptyPeriod.into());
        }
        let period = (since, until);
        let all = self.0.ledger.read(|tx| tx.hosts(&HostFilter::default()))?;
        let (mut hosts, unregistered) = select(all, scope)?;
        let names = hosts.iter().map(|it| &it.name).chain(&unregistered);
        let names = Vec::from_iter(BTreeSet::from_iter(names.cloned()));
        let is_everywhere = scope.hosts.is_empty() && scope.labels.is_empty();
        let (holes, tallies) = deadline.read_history(self.0, |tx| {
            let tallies = Tallies::read(tx, (&names, is_everywhere), period, deadline)?;
            Ok((Holes::read(tx, since)?, tallies))
        })?;

        // A host that was registered later had no part in the period, unless it has replaced one.
        let was_there = |host: &Host| {
            holes
                .first_report(std::slice::from_ref(host))
                .is_some_and(|it| it <= until)
        };
        hosts.retain(|host| host.approved_at <= until || was_there(host));
        let (coverage, uncovered) = coverage(&holes, &hosts, period, now);
        let fleet = Fleet::new(hosts.iter().map(Host::all_labels).collect());
        let mut grants = Grants::new(&fleet, uncovered);
        let (versions, is_suspended) = self.0.ledger.read(|tx| {
            let versions = gather(tx, &mut grants, period, now, deadline)?;
            Ok((versions, tx.policy_state()?.is_some_and(|it| it.suspended)))
        })?;
        let rights = rights(&grants, &tallies, coverage.since);
        if rights.len() > MAX_ROWS {
            return Err(too_large());
        }

        let mut notices = Vec::from_iter(time_notice(&holes, &coverage, since));
        notices.extend(unregistered.iter().map(|name| {
            format!(
                "{name} is not registered, so the review has its logins, but not who could reach it"
            )
        }));
        notices.extend(versions.is_empty().then(|| {
            "no policy was in force, so a certificate opened its principals' accounts on every host".to_owned()
        }));
        notices.extend(is_suspended.then(|| {
            "the ledger went back in time, so it may lack policies and requests of the period"
                .to_owned()
        }));
        notices.extend([TODAYS_FACTS, ONLY_REPORTED].map(str::to_owned));
        Ok(AccessReview {
            since,
            until,
            versions,
            rules: rules(&grants, &tallies, &rights, coverage.since),
            rights,
            others: tallies.others(),
            coverage,
            notices,
        })
    }
}

/// The registered hosts of the scope, and the other names in it.
fn select(mut hosts: Vec<Host>, scope: &ReviewScope) -> Result<(Vec<Host>, Vec<HostName>)> {
    let mut named = BTreeSet::from_iter(&scope.hosts);
    hosts.retain(|host| {
        let labels = host.all_labels();
        (named.remove(&host.name) || scope.hosts.is_empty())
            && (scope.labels.iter()).all(|(key, value)| labels.get(key) == Some(value))
    });
    match hosts.is_empty() && !scope.labels.is_empty() {
        true => Err(HistoryRefusal::NoHostFits(scope.labels.to_string()).into()),
        false => Ok((hosts, named.into_iter().cloned().collect())),
    }
}

/// Also gives the places of the hosts that are not covered.
fn coverage(
    holes: &Holes,
    hosts: &[Host],
    (since, until): (u64, u64),
    now: u64,
) -> (ReviewCoverage, Vec<usize>) {
    let start = holes.first_report(hosts);
    let start = start.map(|first| first.max(holes.removed_before).max(since));
    let (mut places, mut named) = (Vec::new(), Vec::new());
    for (place, host) in hosts.iter().enumerate() {
        let hole = holes.of_host(host, (start.unwrap_or(since), until), now);
        let no_policy =
            || "it takes no notice of the policy, so its logins name no rule".to_owned();
        if let Some(reason) = hole.or_else(|| host.policy.is_none().then(no_policy)) {
            places.push(place);
            let name = host.name.clone();
            named.extend((named.len() < MAX_NAMED_HOSTS).then_some(UncoveredHost { name, reason }));
        }
    }
    let coverage = ReviewCoverage {
        since: start.filter(|start| *start <= until),
        hosts: hosts.len() as u64,
        hosts_not_covered: places.len() as u64,
        not_covered: named,
    };
    (coverage, places)
}

fn time_notice(holes: &Holes, coverage: &ReviewCoverage, since: u64) -> Option<String> {
    let Some(start) = coverage.since else {
        return Some("the history of these hosts covers none of the period, so it shows no right to be unused".to_owned());
    };
    let why = match start == holes.removed_before {
        true => "history-retention has removed what came before",
        false => "none of these hosts reported before",
    };
    (start > since).then(|| format!(
        "the history starts at {}, since {why}. An older right with no use is marked as not seen; start the period there to find the unused ones",
        format_time(start)
    ))
}

/// Adds each policy of the period, and gives their versions.
fn gather(
    tx: &Transaction<'_>,
    grants: &mut Grants<'_>,
    (since, until): (u64, u64),
    now: u64,
    deadline: Deadline,
) -> Result<Vec<String>> {
    let (people, locks) = (tx.people(None, now)?, lock_times(tx)?);
    let locked_at = |user: &str| {
        locks
            .get(&user.to_ascii_lowercase())
            .copied()
            .unwrap_or(FOREVER)
    };
    let requests = tx.requests_in_force_during(since, until, now)?;
    let requests = Vec::from_iter(
        requests
            .iter()
            .filter_map(|it| Some((it.approved()?, it.until))),
    );
    let applied = tx.policies_from(since)?;
    let ends = applied.iter().skip(1).map(|(_, time)| *time).chain([until]);
    let mut versions = Vec::new();
    // A version counts in the second in which it was replaced, too.
    for ((version, start), end) in applied.iter().zip(ends) {
        let stretch = (since.max(*start), until.min(end));
        if stretch.0 > stretch.1 {
            continue;
        }
        deadline.check()?;
        let policy = tx.past_policy(*version)?;
        if !grants.add_policy(&policy, stretch, &people, locked_at, MAX_ROWS) {
            return Err(too_large());
        }
        grants.add_requests(&policy, stretch, &people, &requests);
        versions.push(version.to_string());
    }
    Ok(versions)
}

/// For those who are locked now, by name in lower case: the second after their last lock.
fn lock_times(tx: &Transaction<'_>) -> Result<HashMap<String, u64>> {
    let locked = tx.locked_users()?.into_iter();
    let mut times = HashMap::from_iter(locked.map(|user| (user.to_ascii_lowercase(), FOREVER)));
    for (user, time) in tx.lock_changes(0)? {
        let known = times.entry(user.to_ascii_lowercase());
        known.and_modify(|it| *it = time.saturating_add(1));
    }
    Ok(times)
}

fn rights(
    grants: &Grants<'_>,
    tallies: &Tallies,
    covered_since: Option<u64>,
) -> Vec<ReviewedRight> {
    let mut all = BTreeMap::from_iter(tallies.rights.keys().map(|grant| (grant, None)));
    all.extend(grants.rights().map(|(grant, extent)| (grant, Some(extent))));
    let mut rights = Vec::new();
    for (grant, extent) in all {
        let uses = tallies.rights.get(grant).copied().unwrap_or_default();
        let is_covered = is_covered(extent, covered_since);
        let [login, sudo] =
            [false, true].map(|it| is_covered && !tallies.may_have_missed(grant, it));
        rights.push(ReviewedRight {
            user: grant.user.clone(),
            account: grant.account.clone(),
            rule: grant.rule.clone(),
            request: grant.request.clone(),
            usage: usage(extent, uses, [login && sudo, sudo]),
        });
    }
    rights
}

fn rules(
    grants: &Grants<'_>,
    tallies: &Tallies,
    rights: &[ReviewedRight],
    covered_since: Option<u64>,
) -> Vec<ReviewedRule> {
    let mut by_rule = HashMap::<_, Vec<_>>::new();
    for right in rights {
        by_rule.entry(right.rule.as_str()).or_default().push(right);
    }
    let mut all = BTreeMap::from_iter(tallies.rules.keys().map(|it| (it.as_str(), (None, false))));
    all.extend(
        (grants.rules()).map(|(name, extent, on_request)| (name, (Some(extent), on_request))),
    );
    let mut rules = Vec::new();
    for (name, (extent, on_request)) in all {
        let rights = by_rule.remove(name).unwrap_or_default();
        // The ledger knows every request, so only their times and hosts need the history.
        let is_covered = on_request || is_covered(extent, covered_since);
        let has_doubt = |of: fn(&Usage) -> Option<UseVerdict>| {
            (rights.iter()).any(|it| of(&it.usage) == Some(UseVerdict::NotSeen))
        };
        let doubts = [
            has_doubt(|it| Some(it.verdict)),
            has_doubt(|it| it.sudo_verdict),
        ];
        let active = (rights.iter()).filter(|it| it.usage.verdict == UseVerdict::Used);
        let uses = tallies.rules.get(name).copied().unwrap_or_default();
        rules.push(ReviewedRule {
            rule: name.to_owned(),
            on_request,
            users: BTreeSet::from_iter(rights.iter().map(|it| &it.user)).len() as u64,
            active_users: BTreeSet::from_iter(active.map(|it| &it.user)).len() as u64,
            usage: usage(extent, uses, doubts.map(|doubt| is_covered && !doubt)),
        });
    }
    rules
}

fn is_covered(extent: Option<Extent>, covered_since: Option<u64>) -> bool {
    let both = extent.zip(covered_since);
    both.is_some_and(|(extent, start)| extent.marked_hosts == 0 && start <= extent.first)
}

/// The flags say whether the history would show any use, and any use of sudo.
fn usage(extent: Option<Extent>, uses: Uses, [shows_use, shows_sudo]: [bool; 2]) -> Usage {
    let verdict = |count, would_show| match (count, would_show) {
        (1.., _) => UseVerdict::Used,
        (0, true) => UseVerdict::Unused,
        (0, false) => UseVerdict::NotSeen,
    };
    let has_sudo = uses.sudo.count > 0 || extent.is_some_and(|it| it.sudo);
    Usage {
        given: extent.map(|it| Given {
            hosts: it.hosts as u64,
            hosts_not_covered: it.marked_hosts as u64,
            since: it.first,
            until: it.last,
        }),
        logins: uses.logins,
        sudo: uses.sudo,
        verdict: verdict(uses.logins.count + uses.sudo.count, shows_use),
        sudo_verdict: has_sudo.then(|| verdict(uses.sudo.count, shows_sudo)),
    }
}
