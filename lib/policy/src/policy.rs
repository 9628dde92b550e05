//! A policy that has been read and checked.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{
    FOREVER, HostRules, Labels, OWN_ACCOUNT, Person, UidRange,
    account::Accounts,
    audience::{Audience, AudienceIndex, Matching},
    is_local_name, is_reserved_name,
    selector::Selector,
};

/// What a policy file says, without its comments and tests.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    pub(crate) plain_principals: bool,
    #[serde(default, skip_serializing_if = "UidRange::is_default")]
    pub(crate) uid_range: UidRange,
    pub(crate) groups: BTreeMap<String, BTreeSet<String>>,
    pub(crate) rules: Rules,
}

/// The rules and denials of a policy.
///
/// An unknown member is an error, since a host that skipped a later release's restriction would
/// let too many people in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rules {
    pub(crate) allow: Vec<Rule>,
    pub(crate) deny: Vec<Denial>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rule {
    pub(crate) name: String,
    pub(crate) who: Audience,
    pub(crate) hosts: Selector,
    pub(crate) accounts: Accounts,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) sudo: bool,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) local_groups: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) until: Option<u64>,
    /// With this, the rule gives nothing by itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) approval: Option<Approval>,
    /// The ID of the approved request that it stands for. No file has such a rule.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) request: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Approval {
    pub(crate) approvers: Vec<String>,
    #[serde(default = "one")]
    pub(crate) approvals: usize,
    pub(crate) max_seconds: Option<u64>,
}

fn one() -> usize {
    1
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Denial {
    pub(crate) name: String,
    pub(crate) who: Audience,
    pub(crate) hosts: Selector,
    /// Empty for every account.
    #[serde(default, skip_serializing_if = "Accounts::is_empty")]
    pub(crate) accounts: Accounts,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) until: Option<u64>,
}

impl Policy {
    /// Its rules and denials.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// Whether certificates still carry the principals that hosts with no policy go by.
    pub fn keeps_plain_principals(&self) -> bool {
        self.plain_principals
    }

    /// Where new UIDs come from.
    pub fn uid_range(&self) -> UidRange {
        self.uid_range
    }

    /// Whether the file defines this group, which then takes no members from outside.
    pub fn defines_group(&self, group: &str) -> bool {
        self.groups.contains_key(group)
    }

    /// The file's own groups that list exactly this name.
    pub fn groups_listing(&self, user: &str) -> impl Iterator<Item = &str> {
        let groups = self
            .groups
            .iter()
            .filter(move |(_, members)| members.contains(user));
        groups.map(|(name, _)| name.as_str())
    }

    /// Everybody whom a group, a rule or a denial names, as often as they are named.
    pub fn named_users(&self) -> impl Iterator<Item = &str> {
        let in_rules = self.rules.audiences().flat_map(|who| &who.users);
        let all = self.groups.values().flatten().chain(in_rules);
        all.map(String::as_str)
            .filter(|name| *name != crate::audience::EVERYBODY)
    }
}

impl Rules {
    /// The part that concerns a host with these labels, its name among them.
    pub fn for_host(&self, labels: &Labels) -> HostRules {
        let allow = self.allow.iter().filter(|it| it.hosts.selects(labels));
        let deny = self.deny.iter().filter(|it| it.hosts.may_select(labels));
        HostRules::new(Self {
            allow: allow.cloned().collect(),
            deny: deny.cloned().collect(),
        })
    }

    /// Whether a rule has `users = ["*"]`, so that hosts need every user's name.
    pub fn admits_everybody(&self) -> bool {
        self.allow.iter().any(|rule| rule.who.is_everybody())
    }

    /// Tells the people for whom some host may have to make an account, and who so need a UID.
    pub fn uid_test(&self, now: u64) -> impl Fn(&Person) -> bool + use<> {
        let giving = self.allow.iter();
        let giving = giving.filter(|it| it.is_in_force(now) && it.accounts.0.contains(OWN_ACCOUNT));
        let index = AudienceIndex::of(giving.map(|rule| &rule.who), Matching::Exactly { now });
        move |it| is_local_name(&it.user) && !is_reserved_name(&it.user) && index.includes(it)
    }

    /// How many rules there are, and how many denials. Requests do not count.
    pub fn counts(&self) -> (usize, usize) {
        let own = self.allow.iter().filter(|rule| rule.request.is_none());
        (own.count(), self.deny.len())
    }

    /// What approved requests give, with every denial.
    pub fn of_requests(&self) -> Self {
        let requested = self.allow.iter().filter(|rule| rule.request.is_some());
        Self {
            allow: requested.cloned().collect(),
            deny: self.deny.clone(),
        }
    }

    pub(crate) fn audiences(&self) -> impl Iterator<Item = &Audience> {
        let denied = self.deny.iter().map(|denial| &denial.who);
        self.allow.iter().map(|rule| &rule.who).chain(denied)
    }
}

impl Rule {
    /// Whether it gives anything now.
    pub(crate) fn is_in_force(&self, now: u64) -> bool {
        now < self.until.unwrap_or(FOREVER) && self.approval.is_none()
    }
}

impl Denial {
    pub(crate) fn is_in_force(&self, now: u64) -> bool {
        now < self.until.unwrap_or(FOREVER)
    }

    /// `user` is `None` for somebody unknown.
    pub(crate) fn covers(&self, account: &str, user: Option<&str>, now: u64) -> bool {
        self.is_in_force(now) && self.accounts.deny(account, user)
    }
}
