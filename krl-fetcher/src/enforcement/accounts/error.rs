//! Why something could not be done to an account.

use sshca_system::files::FileError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum AccountError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{0} is not installed; install the system's shadow tools (passwd or shadow-utils)")]
    NoTool(&'static str),
    #[error("{tool} failed: {reason}")]
    Tool { tool: String, reason: String },
    #[error("another program keeps /etc/passwd locked, or one of the system's tools hangs")]
    Stuck,
    #[error("{0}")]
    Refused(String),
}
