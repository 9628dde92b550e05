//! [`HostRules::decide`](crate::HostRules::decide) for every host of a fleet at once.
//! A property test holds the two to the same answers.

use std::{
    collections::{BTreeMap, HashMap},
    rc::Rc,
};

use super::{
    fleet::Fleet,
    selection::{Hosts, Selection},
};
use crate::{
    Person, Rules,
    account::Accounts,
    audience::{AudienceIndex, Matching},
};

/// A policy's rules and denials in force, each with the hosts that it selects.
pub(super) struct Survey<'a> {
    rules: Entries<'a>,
    denials: Entries<'a>,
}

/// The sets of hosts that decide where one person may use one account.
#[derive(Default)]
pub(super) struct Sources(Vec<(Effect, Rc<Selection>)>);

/// Tells [`Sources`] apart without comparing their hosts.
pub(super) type SourcesId = Vec<(Effect, *const Selection)>;

/// Where one person may use one account.
#[derive(PartialEq, Eq)]
pub(super) struct Access {
    pub(super) login: Hosts,
    pub(super) sudo: Hosts,
}

/// In the order in which they are applied.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Effect {
    Login,
    LoginAndSudo,
    Denial,
}

struct Entries<'a> {
    fleet: &'a Fleet,
    all: Vec<Entry<'a>>,
    index: AudienceIndex,
    /// Each group's entries, merged once for all of its members.
    merged: HashMap<String, Vec<Entry<'a>>>,
}

#[derive(Clone)]
struct Entry<'a> {
    accounts: &'a Accounts,
    effect: Effect,
    hosts: Rc<Selection>,
}

impl<'a> Survey<'a> {
    pub(super) fn new(rules: &'a Rules, fleet: &'a Fleet, now: u64) -> Self {
        let allow = rules.allow.iter().filter(|it| it.is_in_force(now));
        let deny = rules.deny.iter().filter(|it| it.is_in_force(now));
        let rules = allow.clone().map(|rule| Entry {
            accounts: &rule.accounts,
            effect: match rule.sudo {
                true => Effect::LoginAndSudo,
                false => Effect::Login,
            },
            hosts: fleet.selected(&rule.hosts),
        });
        let denials = deny.clone().map(|denial| Entry {
            accounts: &denial.accounts,
            effect: Effect::Denial,
            hosts: fleet.denied(&denial.hosts),
        });
        let allowed = AudienceIndex::of(allow.map(|it| &it.who), Matching::Exactly { now });
        let denied = AudienceIndex::of(deny.map(|it| &it.who), Matching::Loosely);
        Self {
            rules: Entries::new(fleet, rules.collect(), allowed),
            denials: Entries::new(fleet, denials.collect(), denied),
        }
    }

    /// For each account that a rule gives the person.
    pub(super) fn sources_of<'p>(&mut self, person: &'p Person) -> BTreeMap<&'p str, Sources>
    where
        'a: 'p,
    {
        let mut accounts = BTreeMap::<_, Sources>::new();
        for rule in self.rules.of(person) {
            for account in rule.accounts.given_to(&person.user) {
                let sources = accounts.entry(account).or_default();
                sources.0.push((rule.effect, Rc::clone(&rule.hosts)));
            }
        }
        for denial in self.denials.of(person) {
            for (account, sources) in &mut accounts {
                if denial.accounts.deny(account, Some(&person.user)) {
                    sources.0.push((denial.effect, Rc::clone(&denial.hosts)));
                }
            }
        }
        for Sources(sources) in accounts.values_mut() {
            sources.sort_unstable_by_key(|(effect, hosts)| (*effect, Rc::as_ptr(hosts)));
            sources.dedup_by_key(|(effect, hosts)| (*effect, Rc::as_ptr(hosts)));
        }
        accounts
    }
}

impl Sources {
    pub(super) fn id(&self) -> SourcesId {
        let sources = self.0.iter();
        sources
            .map(|(it, hosts)| (*it, Rc::as_ptr(hosts)))
            .collect()
    }

    pub(super) fn access(&self, fleet: &Fleet) -> Access {
        let (mut login, mut sudo) = (fleet.none(), fleet.none());
        for (effect, hosts) in &self.0 {
            match effect {
                Effect::Login => hosts.add_to(&mut login),
                Effect::LoginAndSudo => hosts.add_to(&mut sudo),
                Effect::Denial => {
                    hosts.remove_from(&mut login);
                    hosts.remove_from(&mut sudo);
                }
            }
        }
        login.union_with(&sudo);
        Access { login, sudo }
    }
}

impl<'a> Entries<'a> {
    fn new(fleet: &'a Fleet, all: Vec<Entry<'a>>, index: AudienceIndex) -> Self {
        Self {
            fleet,
            all,
            index,
            merged: HashMap::new(),
        }
    }

    fn of(&mut self, person: &Person) -> Vec<Entry<'a>> {
        let at =
            |places: &[usize]| Vec::from_iter(places.iter().filter_map(|it| self.all.get(*it)));
        let own = at(self.index.of_user(&person.user));
        let mut entries = Vec::from_iter(own.into_iter().cloned());
        for (group, places) in self.index.of_groups(person) {
            let merged = self.merged.entry(group.to_owned());
            entries.extend_from_slice(merged.or_insert_with(|| merge(at(places), self.fleet)));
        }
        entries
    }
}

/// Makes one of the entries that differ only in their hosts.
fn merge<'a>(mut entries: Vec<&Entry<'a>>, fleet: &Fleet) -> Vec<Entry<'a>> {
    let kind = |entry: &Entry<'a>| (entry.accounts, entry.effect);
    entries.sort_by_key(|entry| kind(entry));
    let merged = |alike: &[&Entry<'a>]| {
        let mut merged = (*alike.first()?).clone();
        if alike.len() > 1 {
            let mut hosts = fleet.none();
            alike.iter().for_each(|it| it.hosts.add_to(&mut hosts));
            merged.hosts = fleet.keep(hosts);
        }
        Some(merged)
    };
    let alike = entries.chunk_by(|one, other| kind(one) == kind(other));
    alike.filter_map(merged).collect()
}
