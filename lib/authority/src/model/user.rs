//! What `users` and `whoami` say of a person.

use serde::{Deserialize, Serialize};
use sshca_formats::json::{optional_timestamp, timestamp};

use super::scim::ScimPerson;

/// A user's line in the list.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserSummary {
    /// The user name.
    pub user: String,
    /// Whether their last sign-in, or one of their API tokens, makes them an administrator.
    pub administrator: bool,
    /// Whether they are a CI job or a pod, and no person.
    pub workload: bool,
    /// The UID of their own account, on hosts that make one.
    pub uid: Option<u32>,
    /// Whether they are locked.
    pub locked: bool,
    /// That lock, unless only a merged bundle knew of it.
    pub lock: Option<UserLock>,
    /// A lock removes this record.
    #[serde(with = "optional_timestamp")]
    pub last_sign_in: Option<u64>,
    /// The SCIM user that they are.
    pub scim: Option<ScimPerson>,
    /// By name, once for each source.
    pub groups: Vec<UserGroup>,
    /// How many certificates of theirs are active.
    pub active_certificates: u64,
}

/// Who locked a user, and why.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserLock {
    /// In Unix seconds.
    #[serde(with = "timestamp")]
    pub since: u64,
    /// An administrator, or the SCIM token's user.
    pub by: String,
    /// The reason that they gave.
    pub reason: Option<String>,
    /// Whether it ends when the provider enables the user again.
    pub by_scim: bool,
}

/// One source's word that a user is in a group.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserGroup {
    /// As the policy spells it.
    pub name: String,
    /// Where it came from.
    pub source: GroupSource,
    /// What the access policy makes of it.
    pub effect: GroupEffect,
    /// When it stops counting, if that is set.
    #[serde(with = "optional_timestamp")]
    pub until: Option<u64>,
}

/// Where a membership came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GroupSource {
    /// The policy file's `[groups]`.
    Policy,
    /// The provider, through SCIM.
    Scim,
    /// The user's last sign-in.
    SignOn,
    /// One of their API tokens.
    ApiToken,
    /// A sign-in or a token that no longer vouches for it.
    Earlier,
}

/// What the access policy makes of a membership.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GroupEffect {
    /// Rules and denials apply.
    Counts,
    /// It has lapsed, or SCIM does not confirm it.
    DenialsOnly,
    /// It chooses the roles of the API token that has it.
    RolesOnly,
    /// The policy file defines the group, so it takes no members from outside.
    DefinedByPolicy,
    /// SCIM has taken the user out of it.
    RemovedByScim,
}

impl GroupSource {
    /// For people.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Policy => "the policy file",
            Self::Scim => "SCIM",
            Self::SignOn => "sign-on",
            Self::ApiToken => "an API token",
            Self::Earlier => "an earlier sign-in or token",
        }
    }
}

impl GroupEffect {
    /// For people.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Counts => "counts",
            Self::DenialsOnly => "counts only for denials",
            Self::RolesOnly => "only chooses that token's roles",
            Self::DefinedByPolicy => "ignored, since the policy file lists its members",
            Self::RemovedByScim => "removed by SCIM",
        }
    }
}

impl UserSummary {
    /// The names of the groups that give access, each once.
    pub fn counting_groups(&self) -> Vec<&str> {
        let counting = self
            .groups
            .iter()
            .filter(|it| it.effect == GroupEffect::Counts);
        let mut names = Vec::from_iter(counting.map(|it| it.name.as_str()));
        names.dedup();
        names
    }
}
