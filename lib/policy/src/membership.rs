//! Working out people's groups, from the file's own and from what the CA knows.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use sshca_formats::{IdentityDigest, same_user};

use crate::{
    FOREVER, Person, Policy,
    audience::{AudienceIndex, EVERYBODY, Matching},
};

/// What a policy says about people, indexed.
pub(crate) struct Membership<'a> {
    policy: &'a Policy,
    /// The groups that a rule or a denial names, in lower case.
    named_groups: HashSet<String>,
    /// The users whom a rule or a denial names.
    named_users: HashSet<&'a str>,
    /// The users in the file, by name in lower case and then as spelled, with their groups there.
    listed: HashMap<String, BTreeMap<&'a str, Vec<&'a str>>>,
    /// A denial of everybody is left out, since it needs no identity.
    denied: AudienceIndex,
    is_for_everybody: bool,
}

impl Policy {
    /// Everybody whom the policy concerns, by name, with the groups that count for it.
    ///
    /// `outside` is what the CA knows of its users. The file's own groups are added, and groups that
    /// no rule or denial names are left out.
    pub fn resolve(&self, outside: impl IntoIterator<Item = Person>) -> Vec<Person> {
        let membership = Membership::new(self, |_| true);
        let mut by_name = by_lower_name(outside);
        for name in membership.listed.keys() {
            by_name.entry(name.clone()).or_default();
        }
        let people = by_name.into_iter();
        let people = people.flat_map(|(name, known)| membership.spellings_of(&name, known));
        let mut people = Vec::from_iter(people.filter(|it| membership.concerns(it)));
        people.sort_unstable_by(|one, other| one.user.cmp(&other.user));
        people
    }

    /// One person as [`Policy::resolve`] gives them. `outside` need hold only the users who have
    /// that name in any case.
    pub fn person(&self, user: &str, outside: impl IntoIterator<Item = Person>) -> Person {
        Membership::new(self, |name| same_user(name, user)).person(user, outside)
    }
}

impl<'a> Membership<'a> {
    /// It can be asked only about the users for whom `is_wanted` holds.
    pub(crate) fn new(policy: &'a Policy, is_wanted: impl Fn(&str) -> bool) -> Self {
        let groups = policy.rules.audiences().flat_map(|who| &who.groups);
        let named_groups: HashSet<_> = groups.map(|it| it.to_ascii_lowercase()).collect();
        let users = policy.rules.audiences().flat_map(|who| &who.users);
        let users = users.map(String::as_str);
        let named_users: HashSet<_> = users
            .filter(|it| *it != EVERYBODY && is_wanted(it))
            .collect();

        let mut listed = HashMap::<_, BTreeMap<_, Vec<_>>>::new();
        let mut list = |user: &'a str, group: Option<&'a str>| {
            let spellings = listed.entry(user.to_ascii_lowercase()).or_default();
            spellings.entry(user).or_default().extend(group);
        };
        named_users.iter().for_each(|user| list(user, None));
        for (group, members) in &policy.groups {
            if named_groups.contains(&group.to_ascii_lowercase()) {
                let members = members.iter().filter(|user| is_wanted(user));
                members.for_each(|user| list(user, Some(group)));
            }
        }

        let denied = policy.rules.deny.iter().map(|denial| &denial.who);
        let denied = denied.filter(|who| !who.is_everybody());
        Self {
            policy,
            named_groups,
            named_users,
            listed,
            denied: AudienceIndex::of(denied, Matching::Loosely),
            is_for_everybody: policy.rules.admits_everybody(),
        }
    }

    /// Those whom the file names, as it spells them.
    #[cfg(feature = "authoring")]
    pub(crate) fn listed_users(&self) -> impl Iterator<Item = &'a str> {
        self.listed.values().flat_map(BTreeMap::keys).copied()
    }

    /// As [`Policy::person`].
    pub(crate) fn person(&self, user: &str, outside: impl IntoIterator<Item = Person>) -> Person {
        let known = outside.into_iter().filter(|it| same_user(&it.user, user));
        let known = known.chain([Person::new(user)]);
        let spellings = self.spellings_of(&user.to_ascii_lowercase(), known);
        let found = spellings.into_iter().find(|person| person.user == user);
        found.unwrap_or_else(|| Person::new(user))
    }

    /// `Jane` and `jane` are one user. Neither gets the other's rights, and both get the denials.
    fn spellings_of(
        &self,
        lower_name: &str,
        known: impl IntoIterator<Item = Person>,
    ) -> Vec<Person> {
        let mut people = BTreeMap::new();
        for known in known {
            let person = entry(&mut people, &known.user);
            person.identities.extend(known.identities);
            for (group, end) in known.groups {
                if self.takes_outside_members(&group) {
                    let latest = person.groups.entry(group).or_default();
                    *latest = end.max(*latest);
                }
            }
        }
        for (user, groups) in self.listed.get(lower_name).into_iter().flatten() {
            let groups = groups.iter().map(|group| ((*group).to_owned(), FOREVER));
            entry(&mut people, user).groups.extend(groups);
        }
        if people.len() > 1 {
            let shared = people.values().flat_map(|it| it.groups.keys().cloned());
            let shared = BTreeSet::from_iter(shared);
            for person in people.values_mut() {
                for group in &shared {
                    person.groups.entry(group.clone()).or_insert(0);
                }
            }
        }
        people
            .into_values()
            .map(|it| self.with_identities(it))
            .collect()
    }

    fn takes_outside_members(&self, group: &str) -> bool {
        self.named_groups.contains(&group.to_ascii_lowercase()) && !self.policy.defines_group(group)
    }

    /// Only the denied keep theirs. Their name counts as an identity too, as it does for a lock.
    fn with_identities(&self, mut person: Person) -> Person {
        match self.denied.includes(&person) {
            true => (person.identities).push(IdentityDigest::of_name(&person.user)),
            false => person.identities.clear(),
        }
        person
    }

    fn concerns(&self, person: &Person) -> bool {
        self.is_for_everybody
            || !person.groups.is_empty()
            || !person.identities.is_empty()
            || self.named_users.contains(person.user.as_str())
    }
}

/// The spellings of each name, under the name in lower case.
pub(crate) fn by_lower_name(
    people: impl IntoIterator<Item = Person>,
) -> HashMap<String, Vec<Person>> {
    let mut by_name = HashMap::<_, Vec<_>>::new();
    for person in people {
        let name = person.user.to_ascii_lowercase();
        by_name.entry(name).or_default().push(person);
    }
    by_name
}

fn entry<'a>(people: &'a mut BTreeMap<String, Person>, user: &str) -> &'a mut Person {
    let entry = people.entry(user.to_owned());
    entry.or_insert_with(|| Person::new(user))
}
