use sshca_formats::{HostName, Service, text::quoted};

/// A rule about hosts, or about access to them, that a request breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum HostRefusal {
    #[error("no host is waiting with this code; it may have expired, so see `sshca-cli hosts`")]
    UnknownCode,
    #[error("no host is enrolled as {0}; see `sshca-cli hosts`")]
    UnknownHost(HostName),
    #[error("the host gave no name, so one must be chosen for it")]
    NoName,
    #[error(
        "a host is already enrolled as {0}; choose another name, or have an administrator remove or replace that host"
    )]
    NameTaken(HostName),
    #[error("too many hosts are waiting for approval; try again later, or use a join token")]
    TooManyPending,
    #[error("the join token is unknown, expired, revoked or used up")]
    BadJoinToken,
    #[error("no join token that still works has this id; see `sshca-cli join-token list`")]
    UnknownJoinToken,
    #[error("the join token does not cover the name {0}")]
    NameNotCovered(HostName),
    #[error("the token is unknown, expired or spent")]
    BadToken,
    #[error("the token is for another host")]
    TokenForOtherHost,
    #[error("the token is bound to a key, and the host sent no fingerprint")]
    FingerprintRequired,
    #[error("the token is bound to another key")]
    TokenForOtherKey,
    #[error("the user is not known")]
    UnknownUser,
    #[error("the key has no active certificate for the account {}", quoted(.0))]
    UnknownKey(String),
    #[error(
        "{} has no active certificate for the account {}; sign a key first",
        quoted(user),
        quoted(account)
    )]
    NotPrincipal { user: String, account: String },
    #[error(
        "no access rule gives {} {} as {} on {host}, which is {}",
        quoted(user),
        if *service == Service::Sudo { "sudo" } else { "a login" },
        quoted(account),
        group.as_ref().map_or("not enrolled".to_owned(), |group| format!("in the group {group}"))
    )]
    NoRule {
        user: String,
        account: String,
        service: Service,
        host: HostName,
        group: Option<String>,
    },
    #[error("access rules cover only logins and sudo")]
    OtherService,
}
