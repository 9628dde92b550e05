//! Choosing hosts by their labels.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};

use crate::Labels;

#[cfg(feature = "authoring")]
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
