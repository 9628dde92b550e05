//! The policy's answers.

use std::fmt;

use serde::{Deserialize, Serialize};
use sshca_formats::{
    json::optional_timestamp,
    text::{printable, quoted},
    time::format_time,
};

/// The answer to one question about a login or sudo.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decision {
    /// Why yes or no.
    pub reason: Reason,
    /// The rule or denial that the reason is about.
    pub rule: Option<String>,
    /// The ID of the approved request under that rule, if the right comes from one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<String>,
    /// When the right ends, or ended.
    #[serde(with = "optional_timestamp")]
    pub until: Option<u64>,
}

/// Why the policy says yes or no. Of several rules that fall short, the later reason is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reason {
    /// No rule names this person, account and host.
    NoRule,
    /// The rule's `until` has passed.
    Ended,
    /// The person's membership of the rule's group has lapsed.
    Lapsed,
    /// The rule gives access only on request.
    NeedsApproval,
    /// The rule gives `$uid`, which never opens root or a system account.
    SystemAccount,
    /// The rule gives `$uid`, and the host did not make or adopt that account for the person.
    ForeignAccount,
    /// The rule gives the login, but not sudo.
    NoSudo,
    /// A rule gives it. This is the only yes.
    Allowed,
    /// A denial forbids it.
    Denied,
}

/// An account that somebody may use on a host.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Right {
    /// Who.
    pub user: String,
    /// As whom.
    pub account: String,
    /// Whether they may use sudo there.
    pub sudo: bool,
    /// The rule that gives the login for longest.
    pub rule: String,
    /// The ID of the approved request under that rule, if the right comes from one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<String>,
    /// When the login ends, unless something changes.
    #[serde(with = "optional_timestamp")]
    pub until: Option<u64>,
}

impl Decision {
    /// Whether the answer is yes.
    pub fn is_allowed(&self) -> bool {
        self.reason == Reason::Allowed
    }
}

/// The reason in words, for administrators and logs. It names the rule.
impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rule = quoted(self.rule.as_deref().unwrap_or_default());
        if let Some(id) = &self.request {
            rule += &format!(" (request {})", printable(id));
        }
        let until = self.until.map(format_time);
        match (self.reason, until) {
            (Reason::Allowed, None) => write!(f, "the rule {rule} allows it"),
            (Reason::Allowed, Some(end)) => write!(f, "the rule {rule} allows it until {end}"),
            (Reason::Denied, None) => write!(f, "the denial {rule} forbids it"),
            (Reason::Denied, Some(end)) => write!(f, "the denial {rule} forbids it until {end}"),
            (Reason::NoRule, _) => f.write_str("no rule allows it"),
            (Reason::Ended, end) => {
                write!(f, "the rule {rule} ended at {}", end.unwrap_or_default())
            }
            (Reason::Lapsed, _) => write!(
                f,
                "the rule {rule} is for a group in which the user's membership has lapsed"
            ),
            (Reason::NeedsApproval, _) => write!(
                f,
                "the rule {rule} needs an approved request, and none in force allows it; see `sshca-cli request`"
            ),
            (Reason::SystemAccount, _) => write!(
                f,
                "the rule {rule} gives $uid, which never opens root or a system account"
            ),
            (Reason::ForeignAccount, _) => write!(
                f,
                "the rule {rule} gives $uid, and this host did not make or adopt that account"
            ),
            (Reason::NoSudo, _) => write!(f, "the rule {rule} allows the login, but not sudo"),
        }
    }
}
