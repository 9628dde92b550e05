//! A policy that has been read and checked.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::{Deserialize, Serialize};
use sshca_formats::{IdentityDigest, same_user};

use crate::{
    FOREVER, HostRules, Labels, OWN_ACCOUNT, Person,
    account::{is_account_name, is_system_account_everywhere},
    audience::{Audience, AudienceIndex, EVERYBODY},
    selector::Selector,
};

/// What a policy file says, without its comments and tests.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    pub(crate) plain_principals: bool,
    pub(crate) groups: BTreeMap<String, BTreeSet<String>>,
    pub(crate) rules: Rules,
}

/// The rules and denials of a policy.
///
/// An unknown member is an error, since a host that skipped a later release's restriction would
/// let too many people in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rules {
    pub(crate) allow: Vec<Rule>,
    pub(crate) deny: Vec<Denial>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rule {
    pub(crate) name: String,
    pub(crate) who: Audience,
    pub(crate) hosts: Selector,
    pub(crate) accounts: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) sudo: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) until: Option<u64>,
    /// With this, the rule gives nothing by itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) approval: Option<Approval>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Approval {
    pub(crate) approvers: Vec<String>,
    pub(crate) max_seconds: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Denial {
    pub(crate) name: String,
    pub(crate) who: Audience,
    pub(crate) hosts: Selector,
    /// Empty for every account.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) accounts: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) until: Option<u64>,
}

/// How a rule names an account.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Naming {
    Literally,
    AsOwn,
}

impl Policy {
    /// Its rules and denials.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// Whether certificates still carry the principals that hosts with no policy go by.
    pub fn keeps_plain_principals(&self) -> bool {
        self.plain_principals
    }

    /// Whether the file defines this group, which then takes no members from outside.
    pub fn defines_group(&self, group: &str) -> bool {
        self.groups.contains_key(group)
    }

    /// Everybody whom the policy concerns, by name, with the groups that count for it.
    ///
    /// `outside` is what the CA knows of its users. The file's own groups are added, and groups that
    /// no rule or denial names are left out.
    pub fn resolve(&self, outside: impl IntoIterator<Item = Person>) -> Vec<Person> {
        self.resolve_among(outside, |_| true)
    }

    /// One person as [`Policy::resolve`] gives them. `outside` need hold only the users who have
    /// that name in any case.
    pub fn person(&self, user: &str, outside: impl IntoIterator<Item = Person>) -> Person {
        let with_user = [Person::new(user)].into_iter().chain(outside);
        let people = self.resolve_among(with_user, |name| same_user(name, user));
        let found = people.into_iter().find(|person| person.user == user);
        found.unwrap_or_else(|| Person::new(user))
    }

    fn resolve_among(
        &self,
        outside: impl IntoIterator<Item = Person>,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Vec<Person> {
        let named = self.rules.audiences().flat_map(|who| &who.groups);
        let named: HashSet<_> = named.map(|group| group.to_ascii_lowercase()).collect();
        let counts = |group: &str| named.contains(&group.to_ascii_lowercase());

        let mut people = BTreeMap::new();
        for mut person in outside.into_iter().filter(|it| is_wanted(&it.user)) {
            person
                .groups
                .retain(|it, _| counts(it) && !self.defines_group(it));
            people.insert(person.user.clone(), person);
        }
        let listed = self.rules.audiences().flat_map(|who| &who.users);
        let listed: HashSet<_> = listed
            .filter(|it| *it != EVERYBODY && is_wanted(it))
            .collect();
        for user in &listed {
            entry(&mut people, user);
        }
        for (group, members) in self.groups.iter().filter(|(group, _)| counts(group)) {
            for user in members.iter().filter(|user| is_wanted(user)) {
                let groups = &mut entry(&mut people, user).groups;
                groups.insert(group.clone(), FOREVER);
            }
        }

        let mut people = Vec::from_iter(people.into_values());
        share_groups_between_spellings(&mut people);
        self.rules.keep_identities_of_the_denied(&mut people);
        let is_for_all = self.rules.admits_everybody();
        people.retain(|it| {
            is_for_all
                || !(it.groups.is_empty() && it.identities.is_empty())
                || listed.contains(&it.user)
        });
        people
    }
}

impl Rules {
    /// The part that concerns a host with these labels, its name among them.
    pub fn for_host(&self, labels: &Labels) -> HostRules {
        let allow = self.allow.iter().filter(|it| it.hosts.selects(labels));
        let deny = self.deny.iter().filter(|it| it.hosts.may_select(labels));
        HostRules::new(Self {
            allow: allow.cloned().collect(),
            deny: deny.cloned().collect(),
        })
    }

    /// Whether a rule has `users = ["*"]`, so that hosts need every user's name.
    pub fn admits_everybody(&self) -> bool {
        self.allow.iter().any(|rule| rule.who.is_everybody())
    }

    /// How many rules there are, and how many denials.
    pub fn counts(&self) -> (usize, usize) {
        (self.allow.len(), self.deny.len())
    }

    pub(crate) fn audiences(&self) -> impl Iterator<Item = &Audience> {
        let denied = self.deny.iter().map(|denial| &denial.who);
        self.allow.iter().map(|rule| &rule.who).chain(denied)
    }

    /// Their name counts as an identity too, as it does for a lock.
    fn keep_identities_of_the_denied(&self, people: &mut [Person]) {
        // A denial of everybody needs no identity.
        let named = self.deny.iter().filter(|it| !it.who.is_everybody());
        let index = AudienceIndex::of(named.map(|denial| &denial.who));
        for person in people {
            match index.candidates(person).is_empty() {
                true => person.identities.clear(),
                false => person
                    .identities
                    .push(IdentityDigest::of_name(&person.user)),
            }
        }
    }
}

impl Rule {
    pub(crate) fn names(&self, account: &str, user: &str) -> Option<Naming> {
        let lists = |name| self.accounts.iter().any(|it| it == name);
        if !is_account_name(account) {
            None
        } else if lists(account) {
            Some(Naming::Literally)
        } else {
            (account == user && lists(OWN_ACCOUNT)).then_some(Naming::AsOwn)
        }
    }

    /// The accounts that it can give `user`, as far as that is known away from a host.
    pub(crate) fn accounts_of<'a>(&'a self, user: &'a str) -> impl Iterator<Item = &'a str> {
        self.accounts
            .iter()
            .filter_map(move |it| match it.as_str() {
                OWN_ACCOUNT if !is_account_name(user) || is_system_account_everywhere(user) => None,
                OWN_ACCOUNT => Some(user),
                account => Some(account),
            })
    }
}

impl Denial {
    /// `user` is `None` for somebody unknown, whose own account could be any.
    pub(crate) fn covers(&self, account: &str, user: Option<&str>, now: u64) -> bool {
        let is_it = |name: &String| match name.as_str() {
            OWN_ACCOUNT => user.is_none_or(|user| user.eq_ignore_ascii_case(account)),
            name => name.eq_ignore_ascii_case(account),
        };
        now < self.until.unwrap_or(FOREVER)
            && (self.accounts.is_empty() || self.accounts.iter().any(is_it))
    }
}

fn entry<'a>(people: &'a mut BTreeMap<String, Person>, user: &str) -> &'a mut Person {
    let entry = people.entry(user.to_owned());
    entry.or_insert_with(|| Person::new(user))
}

/// `Jane` and `jane` are one user. Neither gets the other's rights, and both get the denials.
fn share_groups_between_spellings(people: &mut [Person]) {
    let has_capitals = |it: &&Person| it.user.bytes().any(|byte| byte.is_ascii_uppercase());
    let spelled_twice = people.iter().filter(has_capitals);
    let mut shared: HashMap<_, Vec<String>> = spelled_twice
        .map(|person| (person.user.to_ascii_lowercase(), Vec::new()))
        .collect();
    for person in people.iter() {
        if let Some(groups) = shared.get_mut(&person.user.to_ascii_lowercase()) {
            groups.extend(person.groups.keys().cloned());
        }
    }
    for person in people {
        let groups = shared.get(&person.user.to_ascii_lowercase());
        for group in groups.into_iter().flatten() {
            person.groups.entry(group.clone()).or_insert(0);
        }
    }
}
