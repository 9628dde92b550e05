//! Warnings about a well-formed file: names that match nobody and nothing.

use std::collections::{BTreeSet, HashMap, HashSet};

use sshca_formats::{text::quoted, time::format_time};

use super::{Mistake, PolicyFile, at_most, reader::Mention, spelling::suggestion};
use crate::{Fleet, Labels, Person, Policy, selector::Selector};

/// Each costs a search for a close name.
const MAX_WARNINGS: usize = 100;

struct Known<'a> {
    users: BTreeSet<&'a str>,
    /// By the name in lower case.
    spellings: HashMap<String, &'a str>,
    /// Those that have a member now.
    groups: BTreeSet<&'a str>,
    /// Those that a rule or a denial names, in lower case.
    used_groups: HashSet<String>,
    /// For a group that the file defines: somebody who is in a group of that name only outside.
    left_out: HashMap<&'a str, &'a str>,
    fleet: &'a Fleet,
    now: u64,
}

impl PolicyFile {
    /// What is probably not as its author meant, given the CA's users and its registered hosts.
    pub fn warnings(&self, outside: &[Person], fleet: &Fleet, now: u64) -> Vec<Mistake> {
        let known = Known::new(&self.policy, outside, fleet, now);
        let mut seen = HashSet::new();
        let mentions = self.mentions.iter().filter(|(_, mention)| match mention {
            Mention::User(name) => seen.insert(("user", name)),
            Mention::Group(name) => seen.insert(("group", name)),
            _ => true,
        });
        // A long list of people who are yet to sign in must not crowd out the rest.
        let mut mentions = Vec::from_iter(mentions);
        mentions
            .sort_by_key(|(_, it)| matches!(it, Mention::User(user) if known.is_stranger(user)));
        let doubts = mentions.into_iter();
        let doubts = doubts.filter_map(|(line, it)| Some(Mistake::new(*line, known.doubt(it)?)));
        at_most(MAX_WARNINGS, "warnings", doubts)
    }
}

impl<'a> Known<'a> {
    fn new(policy: &'a Policy, outside: &'a [Person], fleet: &'a Fleet, now: u64) -> Self {
        let defined = policy.groups.iter().filter(|(_, it)| !it.is_empty());
        let mut groups = BTreeSet::from_iter(defined.map(|(group, _)| group.as_str()));
        let mut left_out = HashMap::new();
        for Person {
            user, groups: own, ..
        } in outside
        {
            for (group, _) in own.iter().filter(|(_, end)| now < **end) {
                match policy.groups.get(group) {
                    Some(members) if members.contains(user) => {}
                    Some(_) => _ = left_out.entry(group.as_str()).or_insert(user.as_str()),
                    None => _ = groups.insert(group),
                }
            }
        }
        let named = policy.rules.audiences().flat_map(|who| &who.groups);
        let approvals = policy.rules.allow.iter().flat_map(|rule| &rule.approval);
        let used = named.chain(approvals.flat_map(|it| &it.approvers));
        let users = BTreeSet::from_iter(outside.iter().map(|person| person.user.as_str()));
        let spellings = users.iter().map(|it| (it.to_ascii_lowercase(), *it));
        Self {
            spellings: spellings.collect(),
            users,
            groups,
            used_groups: used.map(|group| group.to_ascii_lowercase()).collect(),
            left_out,
            fleet,
            now,
        }
    }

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
            Mention::Definition(group) => self.doubtful_definition(group),
            // With no registered host, nothing is known of labels.
            Mention::TestedHost(_) | Mention::Hosts { .. } if self.fleet.is_empty() => None,
            Mention::TestedHost(name) => self.fleet.labels_of(name).is_none().then(|| {
                format!(
                    "no registered host is named {name}, so this test's host has no other label{}",
                    suggestion(name, self.fleet.values_of(Labels::NAME))
                )
            }),
            Mention::Hosts {
                selector,
                is_denial,
            } => self.unknown_labels(selector, *is_denial),
            Mention::Until(end) => (*end <= self.now)
                .then(|| format!("this ended at {}, so it has no effect", format_time(*end))),
            Mention::PowerfulGroup(group) => Some(format!(
                "members of the local group {} can often become root, although this rule gives no sudo",
                quoted(group)
            )),
            Mention::Approvers(_) => None,
        }
    }

    fn is_stranger(&self, name: &str) -> bool {
        !self.spellings.contains_key(&name.to_ascii_lowercase()) && !self.groups.contains(name)
    }

    fn unknown_user(&self, user: &str) -> String {
        match self.spellings.get(&user.to_ascii_lowercase()) {
            Some(known) => format!(
                "the CA spells the user {} as {}; write it so, since a rule gives access only to the exact name",
                quoted(user),
                quoted(known)
            ),
            None if self.groups.contains(user) => format!(
                "{} is a group, but here it is read as a user; name it under `groups` in a rule or a denial",
                quoted(user)
            ),
            None => format!(
                "the user {} has not signed in or had a certificate yet{}",
                quoted(user),
                suggestion(user, self.users.iter().copied())
            ),
        }
    }

    fn doubtful_definition(&self, group: &str) -> Option<String> {
        if !self.used_groups.contains(&group.to_ascii_lowercase()) {
            let group = quoted(group);
            return Some(format!(
                "no rule or denial names the group {group}, so it has no effect"
            ));
        }
        self.left_out.get(group).map(|user| {
            format!(
                "the file defines the group {}, so {} is not in it, though their sign-on or API token says so",
                quoted(group),
                quoted(user)
            )
        })
    }

    fn unknown_labels(&self, selector: &Selector, is_denial: bool) -> Option<String> {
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
            let is_unmet = |it: &&String| self.fleet.matching(key, it, is_denial).is_empty();
            if let Some(pattern) = patterns.iter().find(is_unmet) {
                let close = suggestion(pattern, self.fleet.values_of(key));
                return Some(format!("no registered host has {key}={pattern}{close}"));
            }
        }
        let is_unmet = !is_denial && self.fleet.selected(selector).is_empty();
        is_unmet.then(|| format!("no registered host has all of {selector}"))
    }
}
