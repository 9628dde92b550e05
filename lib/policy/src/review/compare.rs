//! Who gains and who loses what, when one policy takes another's place.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{
    access::{Access, Survey},
    fleet::Fleet,
};
use crate::{Person, Policy, Rules};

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
    pub fn new(
        old: Option<&Policy>,
        new: &Policy,
        outside: &[Person],
        is_locked: impl Fn(&str) -> bool,
        fleet: &Fleet,
        now: u64,
    ) -> Self {
        let resolved = |policy: &Policy| {
            let people = policy.resolve(outside.iter().cloned()).into_iter();
            BTreeMap::from_iter(people.map(|person| (person.user.clone(), person)))
        };
        let (had, has) = (old.map(resolved).unwrap_or_default(), resolved(new));
        let no_rules = Rules::default();
        let before = Survey::new(old.map_or(&no_rules, Policy::rules), fleet, now);
        let after = Survey::new(new.rules(), fleet, now);

        let (mut was_reached, mut is_reached) = (fleet.none(), fleet.none());
        let (nowhere, mut changes) = (Access::none(fleet), Vec::new());
        let users = BTreeSet::from_iter(had.keys().chain(has.keys()));
        for user in users.into_iter().filter(|user| !is_locked(user)) {
            let stranger = Person::new(user);
            let old = before
                .standing_of(had.get(user).unwrap_or(&stranger))
                .by_account();
            let new = after
                .standing_of(has.get(user).unwrap_or(&stranger))
                .by_account();
            for account in BTreeSet::from_iter(old.keys().chain(new.keys())) {
                let (old, new) = (
                    old.get(account).unwrap_or(&nowhere),
                    new.get(account).unwrap_or(&nowhere),
                );
                was_reached.union_with(&old.login);
                is_reached.union_with(&new.login);
                changes.extend((old != new).then(|| Change::between(user, account, old, new)));
            }
        }

        let mut unreached = fleet.all();
        unreached.difference_with(&was_reached);
        unreached.difference_with(&is_reached);
        was_reached.difference_with(&is_reached);
        Self {
            hosts: fleet.len(),
            changes,
            locked_out: fleet.titles(&was_reached),
            unreached: fleet.titles(&unreached),
        }
    }
}

impl Change {
    fn between(user: &str, account: &str, old: &Access, new: &Access) -> Self {
        Self {
            user: user.to_owned(),
            account: account.to_owned(),
            gained: new.login.difference_count(&old.login),
            lost: old.login.difference_count(&new.login),
            sudo_gained: new.sudo.difference_count(&old.sudo),
            sudo_lost: old.sudo.difference_count(&new.sudo),
        }
    }
}
