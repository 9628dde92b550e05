//! Whom a rule or a denial is for.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};
use sshca_formats::same_user;

use crate::{FOREVER, Person};

/// In `users`: everybody.
pub(crate) const EVERYBODY: &str = "*";

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Audience {
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) users: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) groups: BTreeSet<String>,
}

/// Finds the audiences that a person may be in, without trying each. It ignores case, so the
/// caller still asks each one that it finds.
#[derive(Default)]
pub(crate) struct AudienceIndex {
    by_user: HashMap<String, Vec<usize>>,
    by_group: HashMap<String, Vec<usize>>,
}

impl Audience {
    /// For a rule: until when the person is in it, if they ever were. Names must be exact.
    pub(crate) fn includes_until(&self, person: &Person) -> Option<u64> {
        if self.is_everybody() || self.users.contains(&person.user) {
            return Some(FOREVER);
        }
        let ends = self.groups.iter().filter_map(|it| person.groups.get(it));
        ends.copied().max()
    }

    /// For a denial: names count in any case, and so does a membership that has lapsed.
    pub(crate) fn may_include(&self, person: &Person) -> bool {
        let is_in = |group: &String| {
            person
                .groups
                .keys()
                .any(|it| it.eq_ignore_ascii_case(group))
        };
        self.is_everybody()
            || self.users.iter().any(|user| same_user(user, &person.user))
            || self.groups.iter().any(is_in)
    }

    pub(crate) fn is_everybody(&self) -> bool {
        self.users.contains(EVERYBODY)
    }
}

impl AudienceIndex {
    pub(crate) fn of<'a>(audiences: impl IntoIterator<Item = &'a Audience>) -> Self {
        let mut index = Self::default();
        for (place, audience) in audiences.into_iter().enumerate() {
            for (names, places) in [
                (&audience.users, &mut index.by_user),
                (&audience.groups, &mut index.by_group),
            ] {
                for name in names {
                    let name = name.to_ascii_lowercase();
                    places.entry(name).or_default().push(place);
                }
            }
        }
        index
    }

    /// Their places, in order.
    pub(crate) fn candidates(&self, person: &Person) -> Vec<usize> {
        let users = [EVERYBODY.to_owned(), person.user.to_ascii_lowercase()];
        let by_user = users.iter().filter_map(|user| self.by_user.get(user));
        let groups = person.groups.keys().map(|it| it.to_ascii_lowercase());
        let by_group = groups.filter_map(|group| self.by_group.get(&group));
        let mut places: Vec<_> = by_user.chain(by_group).flatten().copied().collect();
        places.sort_unstable();
        places.dedup();
        places
    }
}
