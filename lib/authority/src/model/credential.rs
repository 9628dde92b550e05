//! API tokens, sign-in links and web sessions.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sshca_formats::{json::timestamp, time::DAY};

use super::actor::Identity;

/// The forms that a credential takes. One is never accepted as another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CredentialKind {
    /// A program's bearer token.
    ApiToken,
    /// Good for starting one session.
    SignInLink,
    /// A browser's cookie.
    Session,
    /// A provider's bearer token for `/scim/v2`.
    ScimToken,
}

/// What the ledger knows of a credential.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Credential {
    /// Names it in lists and in the audit trail. It is no secret.
    pub id: String,
    /// Whom it stands for.
    #[serde(flatten)]
    pub identity: Identity,
    /// What it is for; for a session, the way that the user signed in.
    pub label: Option<String>,
    /// Who made it.
    pub created_by: String,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub created_at: u64,
    /// The first second in which it no longer works.
    #[serde(with = "timestamp")]
    pub valid_until: u64,
    /// Whether it is a [`CredentialKind::ScimToken`].
    #[serde(default)]
    pub scim: bool,
}

impl CredentialKind {
    /// How its secrets begin, so that people and secret scanners recognise them.
    pub fn prefix(self) -> &'static str {
        match self {
            Self::ApiToken => "sshca_api_",
            Self::SignInLink => "sshca_link_",
            Self::Session => "sshca_session_",
            Self::ScimToken => "sshca_scim_",
        }
    }

    /// The longest that one can be valid.
    pub fn max_validity(self) -> Duration {
        Duration::from_secs(match self {
            Self::ApiToken | Self::ScimToken => 365 * DAY,
            Self::SignInLink => DAY,
            Self::Session => 30 * DAY,
        })
    }

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::ApiToken => "api-token",
            Self::SignInLink => "sign-in-link",
            Self::Session => "session",
            Self::ScimToken => "scim-token",
        }
    }
}
