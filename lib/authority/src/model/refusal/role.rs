use std::time::Duration;

use sshca_formats::{text::quoted, time::format_duration};

/// A request that the caller's standing or the role does not allow, or a role that is not valid.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum RoleRefusal {
    #[error("{} needs an administrator", action_name(.0))]
    NeedsAdministrator(&'static str),
    #[error("only an administrator can act for another user")]
    ForAnotherUser,
    #[error("there is no role {}; see `sshca-cli role list`", quoted(.0))]
    Unknown(String),
    #[error("the role is not valid: {0}")]
    Invalid(String),
    #[error("the role has version {0}, and this program reads version 1; upgrade sshca")]
    Newer(u64),
    #[error(
        "{} may not use the role {}; an administrator can add them to its users or groups",
        quoted(user),
        quoted(role)
    )]
    NotMember { user: String, role: String },
    #[error("{} does not allow {what}", policy_name(role.as_deref()))]
    NotAllowed { role: Option<String>, what: String },
    #[error("{} does not allow a validity above {}", policy_name(role.as_deref()), format_duration(*max))]
    TooLong { role: Option<String>, max: Duration },
    #[error("none of the default principals can be given: {0}")]
    NoUsablePrincipal(String),
    #[error("the role's key ID cannot be made: {0}")]
    NoKeyId(String),
    #[error(
        "this key has an active certificate (serial {serial}) under {}, which the new one would supersede; use another key to hold both, or give --replace",
        role.as_deref().map_or_else(|| "no role".to_owned(), |role| policy_name(Some(role)))
    )]
    HeldUnderAnotherRole { serial: u64, role: Option<String> },
    #[error("several active certificates have this {0}; name one with --serial")]
    SeveralCertificates(&'static str),
    #[error(
        "serial {0} is not an active user certificate of this user and key; see `sshca-cli list`"
    )]
    NotActive(u64),
    #[error("the account {} is not among the certificate's principals", quoted(.0))]
    ForeignAccount(String),
}

/// The audit trail's names for actions are not those of commands.
fn action_name(action: &str) -> &str {
    match action {
        "revoke-user" => "locking a user",
        "revoke-key" => "banning a key",
        "unlock" => "unlocking a user",
        _ if action.contains('-') && !action.contains(' ') => "this change",
        _ => action,
    }
}

fn policy_name(role: Option<&str>) -> String {
    role.map_or_else(
        || "signing without a role".to_owned(),
        |role| format!("the role {}", quoted(role)),
    )
}
