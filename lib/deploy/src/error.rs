use std::io;
use std::path::PathBuf;

/// Why an authorized_keys file was not edited, or may not have been.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum DeployError {
    #[error(
        "no provisioning key: set PROVISIONING_SSH_KEY to a private key that the server accepts"
    )]
    NoKey,
    #[error("cannot use {path:?}: {reason}")]
    File { path: PathBuf, reason: String },
    #[error("cannot deploy this key: {0}")]
    Grant(String),
    #[error("cannot run ssh: {0}; is the OpenSSH client installed?")]
    Start(io::Error),
    #[error(
        "the host key of {server} is unknown or has changed ({said}); \
         check it and add it to known_hosts"
    )]
    HostKey { server: String, said: String },
    #[error("ssh to {server} with the provisioning key failed: {said}")]
    Connection { server: String, said: String },
    #[error("{server} did not finish editing authorized_keys within {seconds} seconds")]
    TimedOut { server: String, seconds: u64 },
    #[error("cannot edit authorized_keys on {server}: {said}")]
    Edit { server: String, said: String },
}
