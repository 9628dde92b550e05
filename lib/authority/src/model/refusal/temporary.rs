use std::time::Duration;

use sshca_formats::{
    text::quoted,
    time::{format_duration, format_time},
};

/// Why a temporary key was not made, deployed or revoked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "each message says what its variant and fields mean"
)]
pub enum TemporaryRefusal {
    #[error("there is no temporary key {}; see `sshca-cli list-keys --expired`", quoted(.0))]
    Unknown(String),
    #[error(
        "no role gives you {key_type} keys for the account {} on {}; an administrator can allow that with `sshca-cli role set`",
        quoted(account),
        quoted(server)
    )]
    NoRole {
        key_type: &'static str,
        account: String,
        server: String,
    },
    #[error(
        "a temporary key lasts {} at most; ask for less, or have an administrator raise temporary-key-max-ttl",
        format_duration(*.0)
    )]
    TooLong(Duration),
    #[error("only a dynamic key is deployed; a certificate or a one-time password works as it is")]
    NothingToDeploy,
    #[error("the temporary key is {0}; generate a new one")]
    Ended(&'static str),
    #[error(
        "{} issued this key, so it cannot be revoked here; unless it is revoked there, it works until {}",
        quoted(address),
        format_time(*until)
    )]
    External { address: String, until: u64 },
    #[error("{0}")]
    CannotDeploy(String),
    #[error("the key was not deployed to {}: {cause}", quoted(server))]
    DeployFailed { server: String, cause: String },
}
