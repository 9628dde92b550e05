//! Why a command failed.

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use sshca_client::HttpError;
use sshca_formats::time::format_duration;
use sshca_formats::{BundleError, Fingerprint};
use sshca_host::{ConfigError, Url};
use sshca_system::files::FileError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error("{0}; to replace it, enroll with the source, the pin and --force")]
    UnreadableConfig(ConfigError),
    #[error("{} changed during the fetch; run the command again", .0.display())]
    ConfigChanged(PathBuf),
    #[error("this host trusts the root key {0}; add --force to trust another in its place")]
    PinChanged(Fingerprint),
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{url}: {error}")]
    Http { url: Box<Url>, error: HttpError },
    #[error("{}: timed out after {}", path.display(), format_duration(*limit))]
    ReadTimedOut { path: PathBuf, limit: Duration },
    #[error("{location}: {error}")]
    Bundle {
        location: String,
        error: BundleError,
    },
    #[error(
        "{location} has version {offered}, older than version {installed}, which this host has \
         already accepted; publish the CA's current bundle there"
    )]
    Older {
        location: String,
        offered: u64,
        installed: u64,
    },
    #[error(
        "{location} has the same version, {version}, but different content from the installed \
         bundle; make sure that only one copy of the CA is in use, and publish again"
    )]
    Conflict { location: String, version: u64 },
    #[error("the source sent no bundle")]
    NoBundle,
    #[error("cannot write JSON: {0}")]
    Json(#[from] serde_json::Error),
    #[error("cannot write the result: {0}")]
    Output(io::Error),
}

impl Error {
    pub(crate) fn exit_code(&self) -> ExitCode {
        match self {
            Self::Usage(_) => ExitCode::from(2),
            _ => ExitCode::FAILURE,
        }
    }
}
