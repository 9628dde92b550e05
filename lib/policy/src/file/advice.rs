//! Warnings about a well-formed file: names that match nobody and nothing.

use std::collections::{BTreeSet, HashMap, HashSet};

use sshca_formats::{text::quoted, time::format_time};

use super::{Mistake, PolicyFile, reader::Mention, spelling::suggestion};
use crate::{Fleet, Person, selector::Selector};

/// Each costs a search for a close name.
const MAX_WARNINGS: usize = 100;

struct Known<'a> {
    users: HashSet<&'a str>,
    /// By the name in lower case.
    spellings: HashMap<String, &'a str>,
    /// Those that have a member.
    groups: BTreeSet<&'a str>,
    fleet: &'a Fleet,
    now: u64,
}

impl PolicyFile {
    /// What is probably not as its author meant, given the CA's users and its registered hosts.
    pub fn warnings(&self, outside: &[Person], fleet: &Fleet, now: u64) -> Vec<Mistake> {
        let from_outside = outside.iter().flat_map(|person| person.groups.keys());
        let from_outside = from_outside.filter(|group| !self.policy.defines_group(group));
        let defined = self.policy.groups.iter();
        let defined = defined.filter_map(|(group, members)| members.first().and(Some(group)));
        let users = outside.iter().map(|person| person.user.as_str());
        let known = Known {
            spellings: users
                .clone()
                .map(|it| (it.to_ascii_lowercase(), it))
                .collect(),
            users: users.collect(),
            groups: from_outside.chain(defined).map(String::as_str).collect(),
            fleet,
            now,
        };
        let mut seen = HashSet::new();
        let mentions = self.mentions.iter().filter(|(_, mention)| match mention {
            Mention::User(name) => seen.insert(("user", name)),
            Mention::Group(name) => seen.insert(("group", name)),
            _ => true,
        });
        let doubts = mentions.filter_map(|(line, it)| Some(Mistake::new(*line, known.doubt(it)?)));
        let mut warnings = Vec::from_iter(doubts.take(MAX_WARNINGS));
        warnings.sort();
        warnings
    }
}

impl Known<'_> {
    fn doubt(&self, mention: &Mention) -> Option<String> {
        match mention {
            Mention::User(user) if self.users.contains(user.as_str()) => None,
            Mention::User(user) => Some(self.unknown_user(user)),
            Mention::Group(group) if self.groups.contains(group.as_str()) => None,
            Mention::Group(group) => Some(format!(
                "nobody is in the group {} yet{}",
                quoted(group),
                suggestion(group, self.groups.iter().copied())
            )),
            Mention::Hosts { selector, is_denial } => self.unknown_labels(selector, *is_denial),
            Mention::Until(end) => (*end <= self.now)
                .then(|| format!("this ended at {}, so it has no effect", format_time(*end))),
            Mention::Approvers => Some(
                "a rule with approvers gives nothing by itself, and this release takes no requests for approval"
                    .to_owned(),
            ),
        }
    }

    fn unknown_user(&self, user: &str) -> String {
        match self.spellings.get(&user.to_ascii_lowercase()) {
            Some(known) => format!(
                "the CA spells the user {} as {}; write it so, since a rule gives access only to the exact name",
                quoted(user),
                quoted(known)
            ),
            None => format!(
                "the user {} has not signed in or had a certificate yet{}",
                quoted(user),
                suggestion(user, self.users.iter().copied())
            ),
        }
    }

    /// With no registered host, nothing is known of labels.
    fn unknown_labels(&self, selector: &Selector, is_denial: bool) -> Option<String> {
        if self.fleet.is_empty() {
            return None;
        }
        for (key, patterns) in &selector.0 {
            if self.fleet.values_of(key).next().is_none() {
                let effect = match is_denial {
                    true => ", so this denial counts it as a match on every host",
                    false => "",
                };
                let close = suggestion(key, self.fleet.keys());
                return Some(format!(
                    "no registered host has the label {}{effect}{close}",
                    quoted(key)
                ));
            }
            if let Some(pattern) = patterns.iter().find(|it| !self.fleet.has(key, it)) {
                let close = suggestion(pattern, self.fleet.values_of(key));
                return Some(format!("no registered host has {key}={pattern}{close}"));
            }
        }
        let is_unmet = !is_denial && self.fleet.selected(selector).is_clear();
        is_unmet.then(|| format!("no registered host has all of {selector}"))
    }
}
