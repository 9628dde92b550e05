//! Access on request: what a request asks for, and what it gives once it is approved.
//!
//! An approved request becomes one more rule, for one person. That rule has only what both the
//! request and the policy in force have, so no later policy can widen it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use sshca_formats::{HostName, time::DAY};

use crate::{
    FOREVER, Labels, OWN_ACCOUNT, Person, Policy,
    account::Accounts,
    audience::{Audience, EVERYBODY},
    membership::{Membership, by_lower_name},
    policy::{Approval, Rule},
    selector::Selector,
};

/// The longest request under a rule that has no `max-duration`.
const DEFAULT_MAX_SECONDS: u64 = DAY;

/// The most that a request can give. It is fixed when the request is made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Terms {
    /// Who asks.
    pub user: String,
    /// The rule that they ask under.
    pub rule: String,
    /// As in the rule, so `$uid` may be among them.
    pub accounts: BTreeSet<String>,
    /// Whether they come with sudo.
    pub sudo: bool,
    /// The local groups of the user's own account.
    pub local_groups: BTreeSet<String>,
    /// For each label, the patterns of which a host's value must match one. Named hosts are under `name`.
    pub hosts: BTreeMap<String, Vec<String>>,
    /// How long it lasts, from the last approval.
    pub seconds: u64,
    /// The groups whose members decide.
    pub approvers: Vec<String>,
    /// How many of them must approve.
    pub approvals: usize,
}

/// A request that was approved, and that nobody has ended.
#[derive(Clone, Copy, Debug)]
pub struct Approved<'a> {
    /// Its ID.
    pub id: &'a str,
    /// What was approved.
    pub terms: &'a Terms,
    /// When it came into force.
    pub since: u64,
}

impl Terms {
    /// The same on these hosts only. It is `None` if the rule's `name` label rules one of them out.
    pub fn on_hosts(mut self, names: &[HostName]) -> Option<Self> {
        if names.is_empty() {
            return Some(self);
        }
        let names = Vec::from_iter(BTreeSet::from_iter(names.iter().map(HostName::to_string)));
        let named = Selector([(Labels::NAME.to_owned(), names.clone())].into());
        self.hosts = named.within(&Selector(self.hosts))?.0;
        (self.hosts.get(Labels::NAME) == Some(&names)).then_some(self)
    }

    /// Whether it is about a host with these labels, its name among them.
    pub fn selects(&self, labels: &Labels) -> bool {
        Selector(self.hosts.clone()).selects(labels)
    }

    /// As `env=prod name=web1,web2`, or `*`.
    pub fn labels(&self) -> String {
        Selector(self.hosts.clone()).to_string()
    }

    /// The accounts, with the user's name in place of `$uid`.
    pub fn account_names(&self) -> BTreeSet<&str> {
        let names = self.accounts.iter().map(|it| match it.as_str() {
            OWN_ACCOUNT => &self.user,
            _ => it,
        });
        names.map(String::as_str).collect()
    }
}

impl Policy {
    /// Whether any rule gives access on request.
    pub fn takes_requests(&self) -> bool {
        self.on_request().next().is_some()
    }

    /// The most that `person` may ask for now, under each rule that takes their requests.
    pub fn offers<'a>(&'a self, person: &'a Person, now: u64) -> impl Iterator<Item = Terms> + 'a {
        let open = self.on_request();
        let open = open.filter(move |(rule, _)| rule.takes_requests_until(person) > now);
        open.map(|(rule, approval)| Terms {
            user: person.user.clone(),
            rule: rule.name.clone(),
            accounts: rule.accounts.0.clone(),
            sudo: rule.sudo,
            local_groups: rule.local_groups.clone(),
            hosts: rule.hosts.0.clone(),
            seconds: approval.longest(),
            approvers: approval.approvers.clone(),
            approvals: approval.approvals,
        })
    }

    /// What this policy leaves of `terms`, whoever asks. It is `None` if that is nothing.
    pub fn remainder(&self, terms: &Terms) -> Option<Terms> {
        let (rule, approval) = self.on_request().find(|(it, _)| it.name == terms.rule)?;
        let accounts = &terms.accounts & &rule.accounts.0;
        Some(Terms {
            user: terms.user.clone(),
            rule: terms.rule.clone(),
            accounts: Some(accounts).filter(|it| !it.is_empty())?,
            sudo: terms.sudo && rule.sudo,
            local_groups: &terms.local_groups & &rule.local_groups,
            hosts: Selector(terms.hosts.clone()).within(&rule.hosts)?.0,
            seconds: terms.seconds.min(approval.longest()),
            approvers: approval.approvers.clone(),
            approvals: terms.approvals.max(approval.approvals),
        })
    }

    /// The rules whose requests `user` decides now. `outside` is as for [`Policy::person`].
    pub fn decided_by(&self, user: &str, outside: &[Person], now: u64) -> BTreeSet<String> {
        let own = outside.iter().find(|it| it.user == user);
        let is_in = |group: &String| match self.groups.get(group) {
            Some(members) => members.contains(user),
            None => own.is_some_and(|it| it.groups.get(group).is_some_and(|end| now < *end)),
        };
        let rules = self.on_request();
        let rules = rules.filter(|(_, approval)| approval.approvers.iter().any(is_in));
        rules.map(|(rule, _)| rule.name.clone()).collect()
    }

    /// Adds what the requests give from `now` on. `outside` is what the CA knows of their users, and
    /// the result holds only as long as that does.
    pub fn admit(&mut self, requests: &[Approved<'_>], outside: &[Person], now: u64) {
        if requests.is_empty() {
            return;
        }
        let users =
            BTreeSet::from_iter(requests.iter().map(|it| it.terms.user.to_ascii_lowercase()));
        let is_wanted = |user: &str| users.contains(&user.to_ascii_lowercase());
        let known = by_lower_name(outside.iter().filter(|it| is_wanted(&it.user)).cloned());
        let membership = Membership::new(self, is_wanted);
        let rules = requests.iter().filter_map(|request| {
            let user = &request.terms.user;
            let known = known.get(&user.to_ascii_lowercase()).into_iter().flatten();
            self.rule_for(request, &membership.person(user, known.cloned()))
        });
        let rules = Vec::from_iter(rules.filter(|rule| rule.is_in_force(now)));
        self.rules.allow.extend(rules);
    }

    fn rule_for(&self, request: &Approved<'_>, person: &Person) -> Option<Rule> {
        let left = self.remainder(request.terms)?;
        let (rule, _) = self.on_request().find(|(it, _)| it.name == left.rule)?;
        let end = request.since.saturating_add(left.seconds);
        Some(Rule {
            name: left.rule,
            who: Audience {
                users: [left.user].into(),
                groups: BTreeSet::new(),
            },
            hosts: Selector(left.hosts),
            accounts: Accounts(left.accounts),
            sudo: left.sudo,
            local_groups: left.local_groups,
            until: Some(end.min(rule.takes_requests_until(person))),
            approval: None,
            request: Some(request.id.to_owned()),
        })
    }

    pub(crate) fn on_request(&self) -> impl Iterator<Item = (&Rule, &Approval)> {
        let rules = self.rules.allow.iter();
        rules.filter_map(|rule| Some((rule, rule.approval.as_ref()?)))
    }
}

impl Rule {
    /// 0 if it never did. A rule for a user who is named `*` would be one for everybody.
    fn takes_requests_until(&self, person: &Person) -> u64 {
        let member_until = self.who.includes_until(person);
        let member_until = member_until.filter(|_| person.user != EVERYBODY);
        member_until.map_or(0, |end| end.min(self.until.unwrap_or(FOREVER)))
    }
}

impl Approval {
    fn longest(&self) -> u64 {
        self.max_seconds.unwrap_or(DEFAULT_MAX_SECONDS)
    }
}
