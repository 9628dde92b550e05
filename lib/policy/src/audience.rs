//! Whom a rule or a denial is for.

use std::{
    borrow::Cow,
    collections::{BTreeSet, HashMap},
};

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

/// Finds the places of the audiences that a person is in, without trying each.
pub(crate) struct AudienceIndex {
    matching: Matching,
    by_user: HashMap<String, Vec<usize>>,
    /// Everybody counts as one more group. No file can name a group `*`.
    by_group: HashMap<String, Vec<usize>>,
}

/// What it takes to be in an audience.
#[derive(Clone, Copy)]
pub(crate) enum Matching {
    /// As [`Audience::includes_until`], with an end after `now`.
    Exactly { now: u64 },
    /// As [`Audience::may_include`].
    Loosely,
}

impl Audience {
    /// For a rule: until when the person is in it, if they ever were. Names must be exact.
    pub(crate) fn includes_until(&self, person: &Person) -> Option<u64> {
        if self.is_everybody() || self.users.contains(&person.user) {
            return Some(FOREVER);
        }
        // Either list can be long, so the shorter one is walked.
        if self.groups.len() <= person.groups.len() {
            let ends = self.groups.iter().filter_map(|it| person.groups.get(it));
            return ends.copied().max();
        }
        let named = (person.groups.iter()).filter(|(group, _)| self.groups.contains(*group));
        named.map(|(_, end)| *end).max()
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
    pub(crate) fn of<'a>(
        audiences: impl IntoIterator<Item = &'a Audience>,
        matching: Matching,
    ) -> Self {
        let (mut by_user, mut by_group) = (HashMap::new(), HashMap::new());
        for (place, audience) in audiences.into_iter().enumerate() {
            let add = |places: &mut HashMap<String, Vec<usize>>, name| {
                let name = matching.key(name).into_owned();
                places.entry(name).or_default().push(place);
            };
            if audience.is_everybody() {
                add(&mut by_group, EVERYBODY);
                continue;
            }
            audience.users.iter().for_each(|it| add(&mut by_user, it));
            audience.groups.iter().for_each(|it| add(&mut by_group, it));
        }
        Self {
            matching,
            by_user,
            by_group,
        }
    }

    /// Those that name the user.
    pub(crate) fn of_user(&self, user: &str) -> &[usize] {
        let places = self.by_user.get(&*self.matching.key(user));
        places.map_or(&[], Vec::as_slice)
    }

    /// Those that name each of the person's groups, and those for everybody.
    pub(crate) fn of_groups(&self, person: &Person) -> impl Iterator<Item = (&str, &[usize])> {
        let counted = person.groups.iter().filter(|(_, end)| match self.matching {
            Matching::Exactly { now } => now < **end,
            Matching::Loosely => true,
        });
        let groups = counted.map(|(group, _)| group.as_str()).chain([EVERYBODY]);
        groups.filter_map(|group| {
            let (group, places) = self.by_group.get_key_value(&*self.matching.key(group))?;
            Some((group.as_str(), places.as_slice()))
        })
    }

    /// All that the person is in, in order.
    pub(crate) fn places(&self, person: &Person) -> Vec<usize> {
        let mut places = self.of_user(&person.user).to_vec();
        self.of_groups(person).for_each(|(_, it)| places.extend(it));
        places.sort_unstable();
        places.dedup();
        places
    }

    /// Whether the person is in any.
    pub(crate) fn includes(&self, person: &Person) -> bool {
        !self.of_user(&person.user).is_empty() || self.of_groups(person).next().is_some()
    }

    /// Each group's places, for a caller who can tell that some make no difference.
    pub(crate) fn groups_mut(&mut self) -> impl Iterator<Item = &mut Vec<usize>> {
        self.by_group.values_mut()
    }
}

impl Matching {
    fn key(self, name: &str) -> Cow<'_, str> {
        match self {
            Self::Exactly { .. } => name.into(),
            Self::Loosely => name.to_ascii_lowercase().into(),
        }
    }
}

pub(crate) fn pick<T>(all: &[T], places: Vec<usize>) -> Vec<&T> {
    places.into_iter().filter_map(|at| all.get(at)).collect()
}
