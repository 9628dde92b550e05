//! The report for an access review: who could log in, who did, and what nobody used.

use std::fmt;

use serde::{Deserialize, Serialize};
use sshca_formats::{
    HostName,
    history::Method,
    json::{optional_timestamp, timestamp},
};
use sshca_policy::Labels;

/// What to review. The default is the last 90 days on every host.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ReviewScope {
    /// The period's first second, by default 90 days before its last.
    #[serde(with = "optional_timestamp")]
    pub since: Option<u64>,
    /// The period's last second, by default now.
    #[serde(with = "optional_timestamp")]
    pub until: Option<u64>,
    /// Only these hosts, unless it is empty.
    pub hosts: Vec<HostName>,
    /// Only the hosts that had all of these labels at some time in the period.
    pub labels: Labels,
}

/// The report. It is never a part of the whole.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AccessReview {
    /// The period's first second.
    #[serde(with = "timestamp")]
    pub since: u64,
    /// The period's last second.
    #[serde(with = "timestamp")]
    pub until: u64,
    /// The versions of the policy that were in force in it.
    pub versions: Vec<String>,
    /// What the history covers of it.
    pub coverage: ReviewCoverage,
    /// By name.
    pub rules: Vec<ReviewedRule>,
    /// By user, account, rule and request.
    pub rights: Vec<ReviewedRight>,
    /// What no rule explains, or no certificate of this CA opened.
    pub others: Vec<OtherAccess>,
    /// What the report cannot know.
    pub notices: Vec<String>,
}

/// For which time and hosts the history is whole.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReviewCoverage {
    /// From when the history covers the period. `None` if it covers none of it.
    #[serde(with = "optional_timestamp")]
    pub since: Option<u64>,
    /// How many hosts the review is about. Each was registered at some time in the period.
    pub hosts: u64,
    /// How many of them the history does not cover from `since` on.
    pub hosts_not_covered: u64,
    /// The first of those, by name.
    pub not_covered: Vec<UncoveredHost>,
}

/// A host on which a right may have been used without the history showing it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UncoveredHost {
    /// Its name.
    pub name: HostName,
    /// Why.
    pub reason: String,
}

/// One rule, over all of its versions.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReviewedRule {
    /// Its name.
    pub rule: String,
    /// Whether it gives access only on request.
    pub on_request: bool,
    /// How many users it gave something.
    pub users: u64,
    /// How many of them used it.
    pub active_users: u64,
    /// What it gave, and what became of that.
    #[serde(flatten)]
    pub usage: Usage,
}

/// One user's right to one account under one rule.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReviewedRight {
    /// Who.
    pub user: String,
    /// As whom.
    pub account: String,
    /// The rule.
    pub rule: String,
    /// The approved request under that rule, if the right comes from one.
    pub request: Option<String>,
    /// What it gave, and what became of that.
    #[serde(flatten)]
    pub usage: Usage,
}

/// What a rule or a right gave, beside its use.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Usage {
    /// `None` if only the history shows it, for example because the user has left the group since.
    pub given: Option<Given>,
    /// The logins that it allowed.
    pub logins: Tally,
    /// The uses of sudo that it allowed.
    pub sudo: Tally,
    /// Whether it allowed either.
    pub verdict: UseVerdict,
    /// The same for sudo alone. `None` if it gave none.
    pub sudo_verdict: Option<UseVerdict>,
}

/// Where and when a rule or a right held.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Given {
    /// On how many of the hosts, at some time.
    pub hosts: u64,
    /// How many of those the history does not cover.
    pub hosts_not_covered: u64,
    /// Its first second in the period.
    #[serde(with = "timestamp")]
    pub since: u64,
    /// Its last second in the period.
    #[serde(with = "timestamp")]
    pub until: u64,
}

/// How often something happened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tally {
    /// How often.
    pub count: u64,
    /// On how many hosts.
    pub hosts: u64,
    /// When it last began.
    #[serde(with = "optional_timestamp")]
    pub last: Option<u64>,
}

/// Whether something was used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum UseVerdict {
    /// The history shows a use.
    Used,
    /// It shows none, and covers all of the time and all of the hosts.
    Unused,
    /// It shows none, but could have missed one.
    NotSeen,
}

/// One user's logins to one account that no rule explains, or that had no certificate of this CA.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OtherAccess {
    /// Who, if the hosts could tell.
    pub user: Option<String>,
    /// As whom.
    pub account: Option<String>,
    /// What opened the logins. `None` for sudo outside a recorded login.
    pub method: Option<Method>,
    /// Whether the account is a break-glass account.
    pub break_glass: bool,
    /// Whether the hosts, which only observed the policy, would have refused these.
    pub would_refuse: bool,
    /// The logins.
    pub logins: Tally,
    /// The uses of sudo.
    pub sudo: Tally,
}

impl ReviewScope {
    /// How many hosts it can name.
    pub const MAX_HOSTS: usize = 1000;
}

impl ReviewedRight {
    /// The rule, with the request under it.
    pub fn describe_rule(&self) -> String {
        match &self.request {
            Some(request) => format!("{}, request {request}", self.rule),
            None => self.rule.clone(),
        }
    }
}

impl Usage {
    /// Such as `12` or `12 (1 not covered)`.
    pub fn describe_hosts(&self) -> String {
        match self.given.map(|it| (it.hosts, it.hosts_not_covered)) {
            None => "unknown".to_owned(),
            Some((hosts, 0)) => hosts.to_string(),
            Some((hosts, unseen)) => format!("{hosts} ({unseen} not covered)"),
        }
    }
}

impl OtherAccess {
    /// Such as `plain key, break-glass`.
    pub fn describe(&self) -> String {
        let method = match self.method {
            Some(Method::Certificate) => "certificate, with no rule",
            Some(Method::Openpubkey) => "OpenPubkey",
            Some(Method::OneTimePassword) => "one-time password",
            Some(Method::OtherCa) => "another CA's certificate",
            Some(Method::Key) => "plain key",
            Some(Method::Password) => "password",
            Some(_) => "other",
            None => "no recorded login",
        };
        let marks = [
            Some(method),
            self.break_glass.then_some("break-glass"),
            self.would_refuse.then_some("would be refused"),
        ];
        Vec::from_iter(marks.into_iter().flatten()).join(", ")
    }
}

/// As `12 on 3 hosts`.
impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.count, self.hosts) {
            (0, _) => f.write_str("-"),
            (count, 1) => write!(f, "{count} on 1 host"),
            (count, hosts) => write!(f, "{count} on {hosts} hosts"),
        }
    }
}

impl fmt::Display for UseVerdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Used => "used",
            Self::Unused => "unused",
            Self::NotSeen => "not seen",
        })
    }
}
