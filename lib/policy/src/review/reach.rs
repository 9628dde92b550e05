//! Where one person may log in.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};
use sshca_formats::json::optional_timestamp;

use super::fleet::Fleet;
use crate::{FOREVER, Person, Rules, selector::Selector};

/// An account that one rule gives a person. It tells them nothing of other people.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reach {
    /// The account.
    pub account: String,
    /// Whether it comes with sudo.
    pub sudo: bool,
    /// When it ends, unless something changes.
    #[serde(with = "optional_timestamp")]
    pub until: Option<u64>,
    /// The labels that the rule asks of a host, such as `env=prod`, or `*`.
    pub labels: String,
    /// Whether a denial may keep the person off some hosts that have those labels.
    pub has_exceptions: bool,
    /// How many of the fleet's hosts it opens.
    pub host_count: usize,
    /// The first of those.
    pub hosts: Vec<String>,
    /// The ID of the approved request that gives it, if one does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<String>,
}

impl Reach {
    /// All that `person` has now, by account, with at most `names` host names in all.
    pub fn of(
        person: &Person,
        rules: &Rules,
        fleet: &Fleet,
        mut names: usize,
        now: u64,
    ) -> Vec<Self> {
        let mut by_account = BTreeMap::<_, BTreeMap<_, _>>::new();
        for rule in rules.allow.iter().filter(|rule| rule.is_in_force(now)) {
            let Some(end) = rule.who.includes_until(person).filter(|end| now < *end) else {
                continue;
            };
            let until = end.min(rule.until.unwrap_or(FOREVER));
            for account in rule.accounts.given_to(&person.user) {
                let given = by_account.entry(account).or_default();
                let key = (rule.hosts.to_string(), rule.sudo, until, &rule.request);
                given.insert(key, &rule.hosts);
            }
        }

        let denials = rules.deny.iter().filter(|it| it.who.may_include(person));
        let denials = Vec::from_iter(denials.map(|it| (it, fleet.denied(&it.hosts))));
        let mut all = Vec::new();
        for (account, given) in by_account {
            let (mut denied, mut exceptions) = (fleet.none(), HashSet::new());
            for (denial, hosts) in &denials {
                if denial.covers(account, Some(&person.user), now) {
                    hosts.add_to(&mut denied);
                    exceptions.insert(&denial.hosts);
                }
            }
            for ((labels, sudo, until, request), selector) in given {
                if exceptions.contains(&Selector::default()) || exceptions.contains(selector) {
                    continue;
                }
                let mut open = fleet.none();
                fleet.selected(selector).add_to(&mut open);
                open.difference_with(&denied);
                let hosts = fleet.titles(open.ones().take(names));
                names -= hosts.len();
                all.push(Self {
                    account: account.to_owned(),
                    sudo,
                    until: Some(until).filter(|until| *until != FOREVER),
                    labels,
                    has_exceptions: exceptions.iter().any(|it| !it.excludes(selector)),
                    host_count: open.count_ones(..),
                    hosts,
                    request: request.clone(),
                });
            }
        }
        all
    }
}
