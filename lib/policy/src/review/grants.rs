//! Every right that a series of policies gave over a period, rule by rule.

use std::{
    collections::{BTreeMap, HashMap},
    rc::Rc,
};

use super::{
    fleet::Fleet,
    selection::{Hosts, Selection},
};
use crate::{
    Approved, FOREVER, Person, Policy,
    account::Accounts,
    audience::{AudienceIndex, Matching, pick},
    membership::{Membership, by_lower_name},
    policy::Denial,
    selector::Selector,
};

/// Gathers rights. It may give a right more time or hosts than it had, but never fewer.
pub struct Grants<'a> {
    sets: Sets<'a>,
    /// The hosts that [`Extent::marked_hosts`] counts.
    marked: Hosts,
    /// Places that are the same host as another place.
    aliases: Vec<(usize, usize)>,
    rights: BTreeMap<Grant, Held>,
    /// With whether the rule's last version needs requests.
    rules: BTreeMap<String, (Held, bool)>,
}

/// One person's use of one account under one rule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Grant {
    /// Who.
    pub user: String,
    /// As whom.
    pub account: String,
    /// The rule's name.
    pub rule: String,
    /// The ID of the approved request under that rule, if the right comes from one.
    pub request: Option<String>,
}

/// Where and when a right or a rule held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Extent {
    /// On how many hosts, at some time.
    pub hosts: usize,
    /// How many of those are marked.
    pub marked_hosts: usize,
    /// Whether it came with sudo at some time.
    pub sudo: bool,
    /// Its first second.
    pub first: u64,
    /// Its last second.
    pub last: u64,
}

struct Held {
    hosts: Rc<Selection>,
    sudo: bool,
    first: u64,
    last: u64,
}

/// Many people have the same hosts, so each set is worked out once.
struct Sets<'a> {
    fleet: &'a Fleet,
    differences: HashMap<Vec<*const Selection>, Rc<Selection>>,
    unions: HashMap<[*const Selection; 2], Rc<Selection>>,
}

/// A denial with the hosts that it selects.
type Placed<'a> = (&'a Denial, Rc<Selection>);

impl<'a> Grants<'a> {
    /// `marked` are places in the list that `fleet` was made of.
    pub fn new(fleet: &'a Fleet, marked: impl IntoIterator<Item = usize>) -> Self {
        let mut hosts = fleet.none();
        hosts.extend(marked.into_iter().filter(|place| *place < fleet.len()));
        Self {
            sets: Sets {
                fleet,
                differences: HashMap::new(),
                unions: HashMap::new(),
            },
            marked: hosts,
            aliases: Vec::new(),
            rights: BTreeMap::new(),
            rules: BTreeMap::new(),
        }
    }

    /// Says that the place `alias` is the host at `place` with other labels, so that it counts once.
    pub fn count_as_one(&mut self, alias: usize, place: usize) {
        if alias.max(place) < self.sets.fleet.len() {
            self.aliases.push((alias, place));
        }
    }

    /// Adds a policy that was in force from `first` to `last`. `outside` is as for
    /// [`Policy::resolve`], and `locked_at` gives the time from which a user has nothing. It stops,
    /// and gives `false`, once there are more than `limit` rights.
    pub fn add_policy(
        &mut self,
        policy: &Policy,
        (first, last): (u64, u64),
        outside: &[Person],
        locked_at: impl Fn(&str) -> u64,
        limit: usize,
    ) -> bool {
        let fleet = self.sets.fleet;
        let mut rules = Vec::new();
        for rule in &policy.rules.allow {
            let held = Held {
                hosts: fleet.selected(&rule.hosts),
                sudo: rule.sudo,
                first,
                last,
            };
            let Some(held) = held.ending_at(rule.until.unwrap_or(FOREVER)) else {
                continue;
            };
            let known = self.rules.remove(&rule.name).map(|(known, _)| known);
            let whole = (self.sets.merged(known, &held), rule.approval.is_some());
            self.rules.insert(rule.name.clone(), whole);
            rules.extend(rule.approval.is_none().then_some((rule, held)));
        }
        let audiences = rules.iter().map(|(rule, _)| &rule.who);
        let allowed = AudienceIndex::of(audiences, Matching::Exactly { now: first });
        let (denials, denied) = denials_of(policy, fleet);
        for person in policy.resolve(outside.iter().cloned()) {
            let (denials, lock) = (
                pick(&denials, denied.places(&person)),
                locked_at(&person.user),
            );
            for (rule, held) in pick(&rules, allowed.places(&person)) {
                let end = rule.who.includes_until(&person).unwrap_or(0).min(lock);
                if let Some(held) = held.ending_at(end) {
                    let source = (rule.name.as_str(), None);
                    self.give(&person.user, &rule.accounts, source, &held, &denials);
                }
            }
            if self.rights.len() > limit {
                return false;
            }
        }
        true
    }

    /// Adds what a policy left of requests, each with the last second before it was over.
    pub fn add_requests(
        &mut self,
        policy: &Policy,
        (first, last): (u64, u64),
        outside: &[Person],
        requests: &[(Approved<'_>, u64)],
    ) {
        let overlaps =
            |(request, end): &&(Approved<'_>, u64)| request.since <= last && *end >= first;
        let requests = Vec::from_iter(requests.iter().filter(overlaps));
        if requests.is_empty() {
            return;
        }
        let fleet = self.sets.fleet;
        let (denials, denied) = denials_of(policy, fleet);
        let (membership, known) = (
            Membership::new(policy, |_| true),
            by_lower_name(outside.iter().cloned()),
        );
        for (request, end) in requests {
            let Some(left) = policy.remainder(request.terms) else {
                continue;
            };
            let held = Held {
                hosts: fleet.selected(&Selector(left.hosts)),
                sudo: left.sudo,
                first: first.max(request.since),
                last: last.min(*end),
            };
            if let Some(held) = held.ending_at(request.since.saturating_add(left.seconds)) {
                let known = known.get(&left.user.to_ascii_lowercase());
                let person = membership.person(&left.user, known.into_iter().flatten().cloned());
                let denials = pick(&denials, denied.places(&person));
                let source = (left.rule.as_str(), Some(request.id));
                let accounts = Accounts(left.accounts);
                self.give(&left.user, &accounts, source, &held, &denials);
            }
        }
    }

    /// By user, account, rule and request.
    pub fn rights(&self) -> impl Iterator<Item = (&Grant, Extent)> {
        let mut extent = self.measure();
        (self.rights.iter()).map(move |(grant, held)| (grant, extent(held)))
    }

    /// The rules that selected some host, by name, each with whether it needs requests.
    pub fn rules(&self) -> impl Iterator<Item = (&str, Extent, bool)> {
        let mut extent = self.measure();
        let rules = self.rules.iter();
        rules.map(move |(name, (held, on_request))| (name.as_str(), extent(held), *on_request))
    }

    /// Only a denial that outlasts a right takes hosts away from it.
    fn give(
        &mut self,
        user: &str,
        accounts: &Accounts,
        (rule, request): (&str, Option<&str>),
        held: &Held,
        denials: &[&Placed<'_>],
    ) {
        for account in accounts.given_to(user) {
            let denials = denials.iter();
            let denials = denials.filter(|(it, _)| it.covers(account, Some(user), held.last));
            let denied = Vec::from_iter(denials.map(|(_, hosts)| hosts));
            let hosts = self.sets.without(&held.hosts, &denied);
            if hosts.is_empty() {
                continue;
            }
            let grant = Grant {
                user: user.to_owned(),
                account: account.to_owned(),
                rule: rule.to_owned(),
                request: request.map(str::to_owned),
            };
            let known = self.rights.remove(&grant);
            let whole = self.sets.merged(known, &Held { hosts, ..*held });
            self.rights.insert(grant, whole);
        }
    }

    fn measure(&self) -> impl FnMut(&Held) -> Extent {
        let mut counted = HashMap::new();
        move |held| {
            let count = || {
                let mut hosts = self.sets.unpacked(&held.hosts);
                for &(alias, place) in &self.aliases {
                    if hosts.contains(alias) {
                        hosts.remove(alias);
                        hosts.insert(place);
                    }
                }
                (hosts.count_ones(..), hosts.intersection_count(&self.marked))
            };
            let known = counted.entry(Rc::as_ptr(&held.hosts));
            let (hosts, marked_hosts) = *known.or_insert_with(count);
            Extent {
                hosts,
                marked_hosts,
                sudo: held.sudo,
                first: held.first,
                last: held.last,
            }
        }
    }
}

impl Held {
    /// What is left of it before `end`, if that is any time on any host.
    fn ending_at(&self, end: u64) -> Option<Self> {
        let last = self.last.min(end.checked_sub(1)?);
        (self.first <= last && !self.hosts.is_empty()).then(|| Self {
            hosts: Rc::clone(&self.hosts),
            last,
            ..*self
        })
    }
}

impl Sets<'_> {
    fn without(&mut self, hosts: &Rc<Selection>, denied: &[&Rc<Selection>]) -> Rc<Selection> {
        let key = Vec::from_iter([hosts].iter().chain(denied).map(|it| Rc::as_ptr(it)));
        if let Some(known) = self.differences.get(&key) {
            return Rc::clone(known);
        }
        let mut left = self.unpacked(hosts);
        denied.iter().for_each(|it| it.remove_from(&mut left));
        let left = self.fleet.keep(left);
        self.differences.insert(key, Rc::clone(&left));
        left
    }

    fn merged(&mut self, known: Option<Held>, more: &Held) -> Held {
        let known = known.as_ref().unwrap_or(more);
        let key = [known, more].map(|it| Rc::as_ptr(&it.hosts));
        let hosts = self.unions.get(&key).cloned().unwrap_or_else(|| {
            let mut both = self.unpacked(&known.hosts);
            more.hosts.add_to(&mut both);
            self.fleet.keep(both)
        });
        self.unions.insert(key, Rc::clone(&hosts));
        Held {
            hosts,
            sudo: known.sudo || more.sudo,
            first: known.first.min(more.first),
            last: known.last.max(more.last),
        }
    }

    fn unpacked(&self, selection: &Selection) -> Hosts {
        let mut hosts = self.fleet.none();
        selection.add_to(&mut hosts);
        hosts
    }
}

fn denials_of<'p>(policy: &'p Policy, fleet: &Fleet) -> (Vec<Placed<'p>>, AudienceIndex) {
    let denials = policy.rules.deny.iter();
    let index = AudienceIndex::of(denials.clone().map(|it| &it.who), Matching::Loosely);
    let placed = denials.map(|it| (it, fleet.denied(&it.hosts)));
    (placed.collect(), index)
}
