//! Hosts that are registered, or wait to be.

use serde::{Deserialize, Serialize};
use sshca_formats::{
    HostName,
    json::{optional_decimal, optional_timestamp, timestamp},
    text::printable,
};
use sshca_policy::Labels;

use super::{
    actor::{Actor, Identity},
    names,
    policy::{HostPolicy, PolicyMode},
    refusal::{Refusal, policy::PolicyRefusal},
};

const MAX_RELEASE_CHARS: usize = 64;

const MAX_PROBLEM_CHARS: usize = 500;

/// A host that an administrator or a join token approved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Host {
    /// The name that it was approved under.
    pub name: HostName,
    /// The group that it was approved into, which access rules go by.
    pub group: String,
    /// The OAuth client that it said it was.
    pub client_id: String,
    /// The OAuth scope that it asked for.
    pub scope: String,
    /// An administrator's name, or `join token ID`.
    pub approved_by: String,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub approved_at: u64,
    /// When it last got a new access token, which a running host does about every half hour.
    #[serde(with = "optional_timestamp")]
    pub renewed_at: Option<u64>,
    /// The bundle that it last reported as installed.
    #[serde(with = "optional_decimal")]
    pub bundle_version: Option<u64>,
    /// When it last reported, or got a new access token.
    #[serde(with = "optional_timestamp")]
    pub last_contact: Option<u64>,
    /// Its labels, apart from its name and group.
    #[serde(default)]
    pub labels: Labels,
    /// The release of sshca that it last reported. Release 0.1.0 reports none.
    #[serde(default)]
    pub release: Option<String>,
    /// Whether it last said that it asks the portal about each login.
    #[serde(default)]
    pub authorizes: bool,
    /// What it last said of the access policy. `None` if it takes no notice of that.
    #[serde(default)]
    pub policy: Option<HostPolicy>,
}

/// Which hosts to give.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HostFilter {
    /// Only those in this group.
    pub group: Option<String>,
    /// At most this many.
    pub limit: Option<u64>,
    /// After skipping this many.
    pub offset: u64,
}

impl Host {
    /// The group of a host for which none was chosen.
    pub const DEFAULT_GROUP: &str = "default";

    /// Refuses text that cannot name a host group.
    pub fn check_group(group: &str) -> Result<(), Refusal> {
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
        names::refuse_if(
            !(1..=64).contains(&group.len()) || !group.bytes().all(allowed),
            "host group",
            group,
            "is not 1 to 64 letters, digits and . - _",
        )
    }

    /// Its labels, with its name and group.
    pub fn all_labels(&self) -> Labels {
        all_labels(self.labels.clone(), &self.name, &self.group)
    }

    /// Whether it has said that it enforces the access policy.
    pub fn enforces_policy(&self) -> bool {
        let policy = self.policy.as_ref();
        policy.is_some_and(|it| it.mode == PolicyMode::Enforce)
    }

    /// Adds labels to its own. The label `group` moves it to that group.
    pub(crate) fn take_labels(&mut self, labels: &Labels) -> Result<(), Refusal> {
        let (group, others) = split_group(labels)?;
        for (key, value) in others.iter() {
            self.labels.set(key, value).map_err(PolicyRefusal::Label)?;
        }
        self.group = group.unwrap_or_else(|| self.group.clone());
        Ok(())
    }

    /// No user name has a space, so the audit trail cannot take a host for a person.
    pub(crate) fn actor(&self) -> Actor {
        Actor::new(Identity::new(format!("host {}", self.name)), "portal")
    }
}

pub(crate) fn all_labels(labels: Labels, name: &HostName, group: &str) -> Labels {
    let mut labels = labels.named(name);
    // Every group's name is a valid label.
    let _ = labels.set(Labels::GROUP, group);
    labels
}

/// The group among labels that an administrator gave, and the others.
pub(crate) fn split_group(labels: &Labels) -> Result<(Option<String>, Labels), Refusal> {
    if labels.get(Labels::NAME).is_some() {
        return Err(PolicyRefusal::NameAsLabel.into());
    }
    let mut others = labels.clone();
    let group = others.remove(Labels::GROUP);
    group.as_deref().map_or(Ok(()), Host::check_group)?;
    Ok((group, others))
}

/// A host that awaits approval. Only the address is more than its own claim.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PendingHost {
    /// The code that it shows, as `XXXX-XXXX`.
    pub code: String,
    /// The name that it claims.
    pub claimed_name: Option<HostName>,
    /// The group that it claims.
    pub claimed_group: Option<String>,
    /// The OAuth client that it says it is.
    pub client_id: String,
    /// The OAuth scope.
    pub scope: String,
    /// Where its request came from.
    pub address: String,
    /// When it asked, in Unix seconds.
    #[serde(with = "timestamp")]
    pub requested_at: u64,
    /// The first second in which it can no longer be approved.
    #[serde(with = "timestamp")]
    pub valid_until: u64,
    /// The labels that it asks for. It gets only those that an administrator gives it.
    pub proposed_labels: Labels,
}

/// An authenticated host's word on its own bundle.
#[derive(Clone, Debug)]
pub struct HostReport {
    pub(crate) name: HostName,
    /// Keeps a report that waited from passing to the name's next holder.
    pub(crate) approved_at: u64,
    pub(crate) version: u64,
    pub(crate) at: u64,
    pub(crate) release: Option<String>,
    pub(crate) authorizes: bool,
    pub(crate) policy: Option<HostPolicy>,
}

impl HostReport {
    /// `host` said at the time `at` that it has `version` installed.
    pub fn new(host: &Host, version: u64, at: u64) -> Self {
        Self {
            name: host.name.clone(),
            approved_at: host.approved_at,
            version,
            at,
            release: None,
            authorizes: false,
            policy: None,
        }
    }

    /// The same, with what it said of itself as in [`Host`]. Long texts are cut.
    #[must_use]
    pub fn with_state(
        self,
        release: Option<&str>,
        authorizes: bool,
        mut policy: Option<HostPolicy>,
    ) -> Self {
        let fit = |text: &str, limit| printable(text).chars().take(limit).collect();
        if let Some(policy) = &mut policy {
            policy.problem = policy
                .problem
                .as_deref()
                .map(|it| fit(it, MAX_PROBLEM_CHARS));
            policy.accounts.iter_mut().for_each(|it| it.fit());
        }
        let release = release.map(|it| fit(it, MAX_RELEASE_CHARS));
        Self {
            release,
            authorizes,
            policy,
            ..self
        }
    }
}
