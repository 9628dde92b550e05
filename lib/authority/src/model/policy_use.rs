//! What the login history says of a policy that is about to be applied or enforced.

use serde::{Deserialize, Serialize};
use sshca_formats::{Service, json::timestamp};

use super::history::HistoryEntry;

/// The open logins that a policy ends, on the registered hosts that enforce it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EndedLogins {
    /// How many.
    pub count: u64,
    /// The first of them, by user, account and host.
    pub first: Vec<EndedLogin>,
    /// How many enforcing hosts may have more, since they are silent or do not report every login.
    pub unknown_hosts: u64,
}

/// An open login that a policy ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EndedLogin {
    /// The login.
    #[serde(flatten)]
    pub login: HistoryEntry,
    /// Why its host ends it.
    pub why: String,
}

/// What hosts would have refused, had they enforced the policy and not only observed it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Observed {
    /// The period's first second.
    #[serde(with = "timestamp")]
    pub since: u64,
    /// How many logins and uses of sudo.
    pub count: u64,
    /// How many of those the policy in force would refuse too.
    pub still_refused: u64,
    /// How many groups there are, of which `groups` has the first.
    pub group_count: u64,
    /// Those that are still refused come first, and then the most frequent.
    pub groups: Vec<ObservedGroup>,
    /// How many observing hosts may have more, since their history is incomplete.
    pub unknown_hosts: u64,
}

/// One user's logins to one account, or their uses of sudo there.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ObservedGroup {
    /// Who, if the hosts could tell.
    pub user: Option<String>,
    /// As whom.
    pub account: Option<String>,
    /// Logins or sudo.
    pub service: Service,
    /// How many.
    pub count: u64,
    /// On how many hosts.
    pub hosts: u64,
    /// When the last one was.
    #[serde(with = "timestamp")]
    pub last: u64,
    /// Why its host would have refused that one.
    pub reason: Option<String>,
    /// How many the policy in force would refuse too.
    pub still_refused: u64,
    /// Why it would refuse the last of those.
    pub reason_now: Option<String>,
}

impl Observed {
    /// What follows for enforcing the policy.
    pub fn conclusion(&self) -> String {
        let found = match (self.count, self.still_refused) {
            (0, _) => "observing hosts have reported nothing that they would refuse".to_owned(),
            (_, 0) => "the policy in force allows all of these".to_owned(),
            (all, refused) => format!(
                "the policy in force would still refuse {refused} of these {all}, so enforce it only if that is what you want"
            ),
        };
        match self.unknown_hosts {
            0 => found,
            hosts => format!(
                "{found}; there may be more, since the history of some observing hosts ({hosts}) is incomplete for this period"
            ),
        }
    }
}

impl ObservedGroup {
    /// `login` or `sudo`.
    pub fn what(&self) -> &'static str {
        match self.service {
            Service::Sudo => "sudo",
            _ => "login",
        }
    }

    /// What the policy in force says of them.
    pub fn describe_now(&self) -> String {
        match &self.reason_now {
            None => "allowed".to_owned(),
            Some(reason) if self.still_refused == self.count => format!("refused: {reason}"),
            Some(reason) => format!("{} refused: {reason}", self.still_refused),
        }
    }
}
