//! Which named parts differ between two policies.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use serde::{Deserialize, Serialize};
use sshca_formats::text::quoted;

use crate::Policy;

/// A named part of a policy.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Item {
    /// What it is.
    pub kind: ItemKind,
    /// Its name in the file.
    pub name: String,
}

/// The kinds of [`Item`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are the parts of the file")]
pub enum ItemKind {
    Setting,
    Group,
    Rule,
    Denial,
}

impl Policy {
    /// A policy that gives nobody anything, for the first one to be compared with.
    pub fn empty() -> Self {
        Self {
            plain_principals: true,
            uid_range: crate::UidRange::default(),
            groups: BTreeMap::new(),
            rules: crate::Rules::default(),
        }
    }

    /// The parts that only one of the two has, or that they have in different forms.
    pub fn differences(&self, other: &Self) -> BTreeSet<Item> {
        let both = [self, other];
        let groups = both.map(|it| it.groups.iter().collect());
        let rules = both.map(|it| it.rules.allow.iter().map(|it| (&it.name, it)).collect());
        let denials = both.map(|it| it.rules.deny.iter().map(|it| (&it.name, it)).collect());
        let mut items = differing(ItemKind::Group, groups);
        items.extend(differing(ItemKind::Rule, rules));
        items.extend(differing(ItemKind::Denial, denials));
        let settings = [
            (
                "plain-principals",
                self.plain_principals != other.plain_principals,
            ),
            ("uid-range", self.uid_range != other.uid_range),
        ];
        for (name, _) in settings.into_iter().filter(|(_, differs)| *differs) {
            let (kind, name) = (ItemKind::Setting, name.to_owned());
            items.insert(Item { kind, name });
        }
        items
    }
}

/// As `the rule "ops"`.
impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind {
            ItemKind::Setting => "setting",
            ItemKind::Group => "group",
            ItemKind::Rule => "rule",
            ItemKind::Denial => "denial",
        };
        write!(f, "the {kind} {}", quoted(&self.name))
    }
}

fn differing<T: PartialEq>(
    kind: ItemKind,
    [one, other]: [BTreeMap<&String, T>; 2],
) -> BTreeSet<Item> {
    let names = one.keys().chain(other.keys());
    let names = names.filter(|name| one.get(*name) != other.get(*name));
    names
        .map(|name| Item {
            kind,
            name: (*name).clone(),
        })
        .collect()
}
