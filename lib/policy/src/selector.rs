//! Choosing hosts by their labels.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};

use crate::Labels;

pub(crate) const WILDCARDS: [char; 2] = ['*', '?'];

/// For each label, the patterns of which its value must match one. With no label it is every host.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Selector(pub(crate) BTreeMap<String, Vec<String>>);

impl Selector {
    /// For a rule: the host must have every label.
    pub(crate) fn selects(&self, labels: &Labels) -> bool {
        self.0.iter().all(|(key, patterns)| {
            let fits = |value| patterns.iter().any(|pattern| matches(pattern, value));
            labels.get(key).is_some_and(fits)
        })
    }

    /// For a denial, which neither a forgotten label nor a capital letter gets round.
    pub(crate) fn may_select(&self, labels: &Labels) -> bool {
        self.0.iter().all(|(key, patterns)| {
            let fits = |value| patterns.iter().any(|it| matches_in_any_case(it, value));
            labels.get(key).is_none_or(fits)
        })
    }

    /// The hosts that both select, or `None` for no host. Where two patterns overlap and neither
    /// plainly holds the other, both are dropped, so the result may select fewer, but never more.
    pub(crate) fn within(&self, other: &Self) -> Option<Self> {
        let mut both = other.0.clone();
        for (key, ours) in &self.0 {
            let patterns = match other.0.get(key) {
                Some(theirs) => shared_patterns(ours, theirs),
                None => ours.clone(),
            };
            both.insert(key.clone(), Some(patterns).filter(|it| !it.is_empty())?);
        }
        Some(Self(both))
    }

    /// Whether it is plain that this denial matches none of the hosts that `rule` selects.
    #[cfg(feature = "authoring")]
    pub(crate) fn excludes(&self, rule: &Self) -> bool {
        self.0.iter().any(|(key, patterns)| {
            let is_spared = |value: &String| {
                !value.contains(WILDCARDS)
                    && !patterns.iter().any(|it| matches_in_any_case(it, value))
            };
            rule.0
                .get(key)
                .is_some_and(|values| values.iter().all(is_spared))
        })
    }
}

/// As `env=prod name=web*,db1`, or `*`.
impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs = self.0.iter();
        let pairs = pairs.map(|(key, patterns)| format!("{key}={}", patterns.join(",")));
        match self.0.is_empty() {
            true => f.write_str("*"),
            false => f.write_str(&Vec::from_iter(pairs).join(" ")),
        }
    }
}

fn shared_patterns(ours: &[String], theirs: &[String]) -> Vec<String> {
    // A `?` would match the other pattern's `*`, which stands for more than one character.
    let is_within = |inner: &String, outer: &[String]| {
        let is_comparable = |it: &String| !it.contains('?') || !inner.contains(WILDCARDS);
        (outer.iter()).any(|it| it == inner || is_comparable(it) && matches(it, inner))
    };
    let mut shared = Vec::from_iter(ours.iter().filter(|it| is_within(it, theirs)).cloned());
    for pattern in theirs {
        if is_within(pattern, ours) && !is_within(pattern, &shared) {
            shared.push(pattern.clone());
        }
    }
    shared
}

/// As in ssh_config, `*` stands for any text and `?` for one character.
pub(crate) fn matches(pattern: &str, value: &str) -> bool {
    matches_by(pattern, value, |wanted, found| wanted == found)
}

pub(crate) fn matches_in_any_case(pattern: &str, value: &str) -> bool {
    matches_by(pattern, value, u8::eq_ignore_ascii_case)
}

/// Only the last `*` is ever tried again, so no pattern takes exponential time.
fn matches_by(pattern: &str, value: &str, is_same: impl Fn(&u8, &u8) -> bool) -> bool {
    let (mut pattern, mut value) = (pattern.as_bytes(), value.as_bytes());
    let mut after_star = None;
    loop {
        match (pattern, value) {
            ([b'*'], _) | ([], []) => return true,
            ([b'*', rest @ ..], _) => (pattern, after_star) = (rest, Some((rest, value))),
            ([wanted, more @ ..], [found, rest @ ..])
                if *wanted == b'?' || is_same(wanted, found) =>
            {
                (pattern, value) = (more, rest);
            }
            _ => match after_star {
                Some((tail, [_, rest @ ..])) => {
                    (pattern, value, after_star) = (tail, rest, Some((tail, rest)));
                }
                _ => return false,
            },
        }
    }
}
