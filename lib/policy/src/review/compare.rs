//! Who gains and who loses what, when one policy takes another's place.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::{
    access::{Access, Sources, Survey},
    fleet::Fleet,
};
use crate::{
    Person, Policy,
    membership::{Membership, by_lower_name},
};

/// What a new policy changes on a fleet.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// How many hosts were compared.
    pub hosts: usize,
    /// By user, and then by account.
    pub changes: Vec<Change>,
    /// The hosts that somebody could reach before, and nobody can afterwards.
    pub locked_out: Vec<String>,
    /// The hosts that nobody can reach, before or afterwards.
    pub unreached: Vec<String>,
}

/// On how many hosts one user gains or loses one account.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields say what they count")]
pub struct Change {
    pub user: String,
    pub account: String,
    pub gained: usize,
    pub lost: usize,
    pub sudo_gained: usize,
    pub sudo_lost: usize,
}

impl Comparison {
    /// `outside` is what the CA knows of its users. Those for whom `is_locked` holds reach nothing.
    /// With no `old` policy, nobody had anything.
    ///
    /// A name that the CA spells with other capitals is probably a slip, so a host that only such a
    /// name can reach counts as one that nobody can.
    pub fn new(
        old: Option<&Policy>,
        new: &Policy,
        outside: &[Person],
        is_locked: impl Fn(&str) -> bool,
        fleet: &Fleet,
        now: u64,
    ) -> Self {
        let nothing = Policy::empty();
        let policies = [old.unwrap_or(&nothing), new];
        let memberships = policies.map(|it| Membership::new(it, |_| true));
        let [mut before, mut after] = policies.map(|it| Survey::new(it.rules(), fleet, now));
        let by_name = by_lower_name(outside.iter().cloned());
        let listed = memberships.iter().flat_map(Membership::listed_users);
        let users = BTreeSet::from_iter(outside.iter().map(|it| it.user.as_str()).chain(listed));

        let (mut was_reached, mut is_reached) = (fleet.none(), fleet.none());
        // People with the same groups have the same sources, which are worked out once.
        let (mut counted, mut changes) = (HashMap::new(), Vec::new());
        for user in users.into_iter().filter(|user| !is_locked(user)) {
            let known = by_name.get(&user.to_ascii_lowercase());
            let is_misspelt = known.is_some_and(|all| all.iter().all(|it| it.user != user));
            let [was, is] = (memberships.each_ref())
                .map(|it| it.person(user, known.into_iter().flatten().cloned()));
            let (had, has) = (before.sources_of(&was), after.sources_of(&is));
            for account in BTreeSet::from_iter(had.keys().chain(has.keys())) {
                let none = Sources::default();
                let sources = [&had, &has].map(|it| it.get(account).unwrap_or(&none));
                let count = || {
                    let [old, new] = sources.map(|it| it.access(fleet));
                    if !is_misspelt {
                        was_reached.union_with(&old.login);
                        is_reached.union_with(&new.login);
                    }
                    (old != new).then(|| Change::between(&old, &new))
                };
                let change = counted.entry((sources.map(Sources::id), is_misspelt));
                changes.extend(change.or_insert_with(count).as_ref().map(|it| Change {
                    user: user.to_owned(),
                    account: (*account).to_owned(),
                    ..*it
                }));
            }
        }

        let mut unreached = fleet.all();
        unreached.difference_with(&was_reached);
        unreached.difference_with(&is_reached);
        was_reached.difference_with(&is_reached);
        Self {
            hosts: fleet.len(),
            changes,
            locked_out: fleet.titles(was_reached.ones()),
            unreached: fleet.titles(unreached.ones()),
        }
    }
}

impl Change {
    /// The counts, for no user or account yet.
    fn between(old: &Access, new: &Access) -> Self {
        Self {
            user: String::new(),
            account: String::new(),
            gained: new.login.difference_count(&old.login),
            lost: old.login.difference_count(&new.login),
            sudo_gained: new.sudo.difference_count(&old.sudo),
            sudo_lost: old.sudo.difference_count(&new.sudo),
        }
    }
}
