//! The access review: the rights of a period, beside their use.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    time::Duration,
};

use sshca_formats::{
    HostName,
    time::{DAY, MINUTE, format_time},
};
use sshca_policy::{Extent, FOREVER, Fleet, Grant, Grants, Labels};

use super::{
    Deadline,
    coverage::Holes,
    past_hosts::{PastHost, hosts_during},
    tallies::{MAX_ROWS, Tallies, Uses, too_large},
};
use crate::{
    fleet::policy::Policies,
    model::{
        AccessReview, Error, Given, HistoryRefusal, Refusal, Result, ReviewCoverage, ReviewScope,
        ReviewedRight, ReviewedRule, UncoveredHost, Usage, UseVerdict, names,
    },
    store::Transaction,
};

const DEFAULT_PERIOD: u64 = 90 * DAY;
const MAX_NAMED_HOSTS: usize = 1000;
/// A host takes a moment to end a login whose right is over.
const TIME_TO_END: u64 = MINUTE;

const TODAYS_FACTS: &str = "the ledger keeps every policy and request, but only today's groups from sign-on or SCIM. So a right that somebody had through an earlier group, or before they joined one that a denial names, shows only if they used it. One that they got lately shows for the whole period";
const ONLY_REPORTED: &str = "use is what registered hosts reported. A host reports sudo only if sudo runs pam_sshca.so there";

type Hosts = BTreeMap<HostName, PastHost>;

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
        let all = self.0.ledger.read(|tx| hosts_during(tx, period))?;
        let (hosts, unregistered) = select(all, scope)?;
        let names = hosts.keys().chain(&unregistered);
        let names = Vec::from_iter(BTreeSet::from_iter(names.cloned()));
        let is_everywhere = scope.hosts.is_empty() && scope.labels.is_empty();
        let (holes, tallies) = deadline.read_history(self.0, |tx| {
            let tallies = Tallies::read(tx, (&names, is_everywhere), period, deadline)?;
            Ok((Holes::read(tx, since)?, tallies))
        })?;

        let (coverage, uncovered) = coverage(&holes, &hosts, period, now);
        let (fleet, aliases) = fleet_of(&hosts);
        let mut grants = Grants::new(&fleet, uncovered);
        for (alias, place) in (hosts.len()..).zip(aliases) {
            grants.count_as_one(alias, place);
        }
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
                "{name} was not registered in the period, so the review has its logins, but not who could reach it"
            )
        }));
        notices.extend(no_policy_notice(&versions, since));
        notices.extend(unenforced_notice(&hosts));
        notices.extend(is_suspended.then(|| {
            "the ledger went back in time, so it may lack policies and requests of the period"
                .to_owned()
        }));
        notices.extend([TODAYS_FACTS, ONLY_REPORTED].map(str::to_owned));
        Ok(AccessReview {
            since,
            until,
            versions: versions.iter().map(|(it, _)| it.to_string()).collect(),
            rules: rules(&grants, &tallies, &rights, coverage.since),
            rights,
            others: tallies.others(),
            coverage,
            notices,
        })
    }
}

/// The hosts of the scope, and the names in it that no host had in the period.
fn select(mut hosts: Hosts, scope: &ReviewScope) -> Result<(Hosts, Vec<HostName>)> {
    let mut named = BTreeSet::from_iter(&scope.hosts);
    let fits = |labels: &Labels| (scope.labels.iter()).all(|(key, it)| labels.get(key) == Some(it));
    hosts.retain(|name, host| {
        host.labels.retain(fits);
        (named.remove(name) || scope.hosts.is_empty()) && !host.labels.is_empty()
    });
    match hosts.is_empty() && !scope.labels.is_empty() {
        true => Err(HistoryRefusal::NoHostFits(scope.labels.to_string()).into()),
        false => Ok((hosts, named.into_iter().cloned().collect())),
    }
}

/// Each host comes once, and then again for each further set of its labels. Also gives the first
/// place of each of those.
fn fleet_of(hosts: &Hosts) -> (Fleet, Vec<usize>) {
    let firsts = hosts.values().filter_map(|it| it.labels.first());
    let (mut all, mut aliases) = (Vec::from_iter(firsts.cloned()), Vec::new());
    for (place, host) in hosts.values().enumerate() {
        for labels in host.labels.iter().skip(1) {
            all.push(labels.clone());
            aliases.push(place);
        }
    }
    (Fleet::new(all), aliases)
}

/// Also gives the places of the hosts that are not covered.
fn coverage(
    holes: &Holes,
    hosts: &Hosts,
    (since, until): (u64, u64),
    now: u64,
) -> (ReviewCoverage, Vec<usize>) {
    let start = holes.first_report(hosts.keys());
    let start = start.map(|first| first.max(holes.removed_before).max(since));
    let hole = |past: &PastHost| match (&past.today, past.removed_at) {
        (Some(host), None) => {
            let no_policy = "it takes no notice of the policy, so its logins name no rule";
            let hole = holes.of_host(host, (start.unwrap_or(since), until), now);
            hole.or_else(|| host.policy.is_none().then(|| no_policy.to_owned()))
        }
        (today, time) => Some(format!(
            "it was {}{}, and may not have reported everything",
            today.as_ref().map_or("removed", |_| "replaced"),
            time.map_or(String::new(), |it| format!(" at {}", format_time(it)))
        )),
    };
    let (mut places, mut named) = (Vec::new(), Vec::new());
    for (place, (name, host)) in hosts.iter().enumerate() {
        if let Some(reason) = hole(host) {
            places.push(place);
            let name = name.clone();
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

fn no_policy_notice(versions: &[(u64, u64)], since: u64) -> Option<String> {
    let when = match versions.first() {
        Some((_, start)) if *start <= since => return None,
        Some((_, start)) => format!(" before {}", format_time(*start)),
        None => String::new(),
    };
    Some(format!(
        "no policy was in force{when}, so a certificate opened its principals' accounts on every host"
    ))
}

fn unenforced_notice(hosts: &Hosts) -> Option<String> {
    let today = hosts.values().filter_map(|it| it.today.as_ref());
    let count = today.filter(|it| !it.enforces_policy()).count();
    (count > 0).then(|| format!(
        "the policy is not enforced on {count} of these hosts, so people whom no rule names could log in there too. They show only if they did"
    ))
}

/// Adds each policy of the period, and gives their versions with when each was applied.
fn gather(
    tx: &Transaction<'_>,
    grants: &mut Grants<'_>,
    (since, until): (u64, u64),
    now: u64,
    deadline: Deadline,
) -> Result<Vec<(u64, u64)>> {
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
        versions.push((*version, *start));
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
    let uses_of = |grant: &Grant| tallies.rights.get(grant).copied().unwrap_or_default();
    let (all, mut rights) = (Vec::from_iter(all), Vec::new());
    let is_same_account =
        |one: &Grant, other: &Grant| one.user == other.user && one.account == other.account;
    for alike in all.chunk_by(|(one, _), (other, _)| is_same_account(one, other)) {
        let overtimes = alike
            .iter()
            .filter_map(|(it, extent)| overtime(*extent, uses_of(it)));
        let overtimes = Vec::from_iter(overtimes);
        for &(grant, extent) in alike {
            let is_covered = is_covered(extent, covered_since);
            let [login, sudo] =
                [false, true].map(|it| is_covered && !tallies.may_have_missed(grant, it));
            let may_have_kept_open = extent.is_some_and(|it| {
                (overtimes.iter()).any(|&(first, last)| it.first <= last && first <= it.last)
            });
            let shows_use = login && sudo && !may_have_kept_open;
            rights.push(ReviewedRight {
                user: grant.user.clone(),
                account: grant.account.clone(),
                rule: grant.rule.clone(),
                request: grant.request.clone(),
                usage: usage(extent, uses_of(grant), [shows_use, sudo]),
            });
        }
    }
    rights
}

/// When a right's logins may have been open after its end. Another right then kept them open, and
/// the history does not name that one.
fn overtime(extent: Option<Extent>, uses: Uses) -> Option<(u64, u64)> {
    let first = extent.map_or(0, |it| it.last.saturating_add(TIME_TO_END));
    (first < uses.open_until).then_some((first, uses.open_until))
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
