//! Where one person may log in.

use serde::{Deserialize, Serialize};
use sshca_formats::json::optional_timestamp;

use super::{access::Survey, fleet::Fleet};
use crate::{FOREVER, Person, Rules};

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
        let survey = Survey::new(rules, fleet, now);
        let (standing, mut all) = (survey.standing_of(person), Vec::new());
        for (rule, selected, until) in &standing.rules {
            for account in rule.accounts_of(&person.user) {
                let denials = Vec::from_iter(standing.denials_of(account));
                if denials
                    .iter()
                    .any(|(it, _)| it.hosts.0.is_empty() || it.hosts == rule.hosts)
                {
                    continue;
                }
                let mut open = (*selected).clone();
                denials.iter().for_each(|(_, it)| open.difference_with(it));
                let hosts = fleet.titles(&open.ones().take(names).collect());
                names -= hosts.len();
                all.push(Self {
                    account: account.to_owned(),
                    sudo: rule.sudo,
                    until: Some(*until).filter(|until| *until != FOREVER),
                    labels: rule.hosts.to_string(),
                    has_exceptions: denials
                        .iter()
                        .any(|(it, _)| !it.hosts.excludes(&rule.hosts)),
                    host_count: open.count_ones(..),
                    hosts,
                });
            }
        }
        all.sort_by(|one, other| (&one.account, &one.labels).cmp(&(&other.account, &other.labels)));
        all.dedup();
        all
    }
}
