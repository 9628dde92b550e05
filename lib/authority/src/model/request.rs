//! Requests for access.

use std::fmt;

use serde::{Deserialize, Serialize};
use sshca_formats::json::{optional_timestamp, timestamp};
use sshca_policy::{Approved, Terms};

/// A person's request for access under a rule, and what became of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AccessRequest {
    /// Eight letters and digits.
    pub id: String,
    /// Who asks, and the most that they get.
    #[serde(flatten)]
    pub terms: Terms,
    /// Why, in their words.
    pub reason: String,
    /// When they asked.
    #[serde(with = "timestamp")]
    pub created_at: u64,
    /// Where it stood when it was read.
    pub state: RequestState,
    /// When a pending request lapses, an active one expires, or any other was closed.
    #[serde(with = "timestamp")]
    pub until: u64,
    /// When it came into force, if it ever did.
    #[serde(with = "optional_timestamp")]
    pub granted_at: Option<u64>,
    /// Oldest first.
    pub approved_by: Vec<RequestApproval>,
    /// Who denied or ended it.
    pub closed_by: Option<String>,
    /// Why they did.
    pub closing_reason: Option<String>,
    /// Orders lists.
    #[serde(skip)]
    pub(crate) number: u64,
}

/// One person's yes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RequestApproval {
    /// Who.
    pub user: String,
    /// When.
    #[serde(with = "timestamp")]
    pub at: u64,
    /// Their remark.
    pub reason: Option<String>,
}

/// Where a request stands. Only the first two can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RequestState {
    /// It waits for approval.
    Pending,
    /// It is approved, and its time is not up.
    Active,
    /// An approver or an administrator said no.
    Denied,
    /// It was withdrawn, or ended early.
    Ended,
    /// Nobody answered in time.
    Lapsed,
    /// Its time is up.
    Expired,
}

impl AccessRequest {
    /// As the policy takes it, if it ever came into force.
    pub fn approved(&self) -> Option<Approved<'_>> {
        Some(Approved {
            id: &self.id,
            terms: &self.terms,
            since: self.granted_at?,
        })
    }
}

impl RequestState {
    pub(crate) const ALL: [Self; 6] = [
        Self::Pending,
        Self::Active,
        Self::Denied,
        Self::Ended,
        Self::Lapsed,
        Self::Expired,
    ];

    /// Whether it is pending or active.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Pending | Self::Active)
    }

    /// As JSON and the ledger have it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Active => "active",
            Self::Denied => "denied",
            Self::Ended => "ended",
            Self::Lapsed => "lapsed",
            Self::Expired => "expired",
        }
    }

    /// What it becomes when its time is up.
    pub(crate) fn afterwards(self) -> Self {
        match self {
            Self::Pending => Self::Lapsed,
            Self::Active => Self::Expired,
            closed => closed,
        }
    }
}

impl fmt::Display for RequestState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
