use std::path::PathBuf;

use sshca_agent::AgentError;
use sshca_formats::Fingerprint;

use crate::model::secret::Secret;

/// Why a key of the CA cannot be used or stored.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CustodyError {
    /// The secret was not given, and was not asked for.
    #[error("{0} is needed; run this on a terminal, or give {flag}", flag = .0.flag())]
    Locked(Secret),
    /// The secret could not be read.
    #[error("cannot read {0}: {1}")]
    Unreadable(Secret, String),
    /// The secret was tried, and is not tried again.
    #[error("{0} is wrong")]
    Wrong(Secret),
    /// An empty passphrase protects nothing.
    #[error("the new passphrase is empty; to have none, use `sshca-cli passphrase remove`")]
    EmptyPassphrase,
    /// An imported key would lose its passphrase.
    #[error(
        "that key has a passphrase and this CA has none; run `sshca-cli passphrase set` first, or give --unprotected to store the key without one"
    )]
    WouldBeUnprotected,
    /// There is nothing for a passphrase to protect.
    #[error("every key of this CA is in an agent or a token, so there is no file to protect")]
    NoKeyFiles,
    /// The key cannot do the job.
    #[error("a key of type {algorithm} cannot be used here; use {wanted}")]
    Unsuitable {
        /// Its type.
        algorithm: &'static str,
        /// The types that can.
        wanted: &'static str,
    },
    /// The record of where a key lives makes no sense.
    #[error("{0:?} does not say where its key is ({1}); put the original file back")]
    BadLocation(PathBuf, String),
    /// A later release recorded where a key lives.
    #[error("{0:?} has format {1}, which is newer than this program; upgrade sshca")]
    NewerLocation(PathBuf, u64),
    /// Another node made the key.
    #[error("this node lacks the key file {0:?}; copy it from the keys/ of a node that has it")]
    NotOnThisNode(PathBuf),
    /// The agent is there, and the key is not.
    #[error("the ssh-agent does not hold the key {0}; add it with ssh-add")]
    NotInAgent(Fingerprint),
    /// The agent or token did not answer before the keyring's deadline.
    #[error(
        "the agent or token that holds the key {key} did not answer within {seconds} s; check that it is connected and working"
    )]
    NoAnswer {
        /// The key's fingerprint, or its label in the token.
        key: String,
        /// The deadline.
        seconds: u64,
    },
    /// The key is in an agent or a token, and the keyring is one that does not wait for those.
    #[error("the key {0} is in an agent or a token, and has not signed yet; try again")]
    WouldWait(Fingerprint),
    /// The agent failed.
    #[error(transparent)]
    Agent(#[from] AgentError),
    /// The module or its token failed.
    #[error("PKCS#11 token {token:?}: {problem}")]
    Pkcs11 {
        /// The token's label.
        token: String,
        /// What went wrong.
        problem: String,
    },
}
