use serde::{Deserialize, Serialize};
use sshca_formats::json::timestamp;

/// A provider's subject, and the user that it is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IdentityLink {
    /// The provider's issuer URL.
    pub issuer: String,
    /// The `sub` claim.
    pub subject: String,
    /// The user name.
    pub user: String,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub linked_at: u64,
    /// An administrator, or the user by signing in.
    pub linked_by: String,
}
