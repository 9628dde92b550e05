//! Why a command failed.

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use sshca_client::HttpError;
use sshca_client::llng::LlngError;
use sshca_formats::text::quoted;
use sshca_formats::time::format_duration;
use sshca_formats::{BundleError, Fingerprint};
use sshca_host::{ConfigError, HostConfig, TrustError};
use sshca_system::files::FileError;

use crate::enforcement::policy::PolicyError;
use crate::network::download::route;
use crate::network::portal::PortalError;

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
    #[error("{0}")]
    History(#[from] crate::history::HistoryError),
    #[error("{url}: {error}")]
    Http { url: String, error: HttpError },
    #[error("{}: timed out after {}", path.display(), format_duration(*limit))]
    ReadTimedOut { path: PathBuf, limit: Duration },
    #[error("{location}: {error}")]
    Bundle {
        location: String,
        error: BundleError,
    },
    #[error(
        "{location} has version {offered}, older than version {installed}, which this host has \
         already accepted. If that place is only out of date, publish there again. If the CA's \
         ledger went back in time, {}",
        hand_over(own)
    )]
    Older {
        location: String,
        offered: u64,
        installed: u64,
        own: PathBuf,
    },
    #[error(
        "{location} has the same version, {version}, but different content from the installed \
         bundle. Make sure that only one copy of the CA is in use. If its ledger went back in \
         time, {}",
        hand_over(own)
    )]
    Conflict {
        location: String,
        version: u64,
        own: PathBuf,
    },
    #[error(
        "{location} is signed by {signer}, but this host has followed a hand-over to the root key \
         {current}; publish the CA's current bundle there. If the CA did not make that hand-over, \
         enroll with its present --pin, --force and --allow-older"
    )]
    ReplacedRoot {
        location: String,
        signer: Fingerprint,
        current: Fingerprint,
    },
    #[error(
        "this host no longer knows which root key is current: {0}; enroll with the CA's present \
         --pin, --force and --allow-older"
    )]
    RootForgotten(TrustError),
    #[error(transparent)]
    Setup(#[from] crate::administration::setup::SetupError),
    #[error(transparent)]
    Account(#[from] crate::enforcement::accounts::AccountError),
    #[error("the source sent no bundle")]
    NoBundle,
    #[error("{url}: {error}")]
    Llng { url: String, error: LlngError },
    #[error(
        "the portal's CA key is {served}, and the pin is {pin}; if the key was replaced on \
         purpose, confirm it with the portal's administrator and enroll with --pin and --force"
    )]
    WrongCaKey { served: String, pin: Fingerprint },
    #[error(
        "the portal's CA key is {served}, and the pin is {pin}; this host is enrolled with --llng, \
         where the two must be the same. To change to signed bundles, add --unset llng"
    )]
    StillLlng { served: String, pin: Fingerprint },
    #[error("the portal did not act on the join token; only sshca-portal takes one")]
    JoinTokenIgnored,
    #[error(
        "the client {} was refused: {}; check --client-id, and give its secret with \
         --client-secret-file",
        quoted(.0), .1
    )]
    ClientRefused(String, LlngError),
    #[error("the client {} may not use the device grant; allow that at the portal", quoted(.0))]
    GrantNotAllowed(String),
    #[error(
        "the new credentials do not work: {0}; check that the client may have the scope pam:server"
    )]
    UselessGrant(LlngError),
    #[error(transparent)]
    Trust(#[from] TrustError),
    #[error(transparent)]
    Portal(#[from] PortalError),
    #[error(transparent)]
    Policy(#[from] PolicyError),
    #[error("cannot get random bytes: {0}")]
    Random(io::Error),
    #[error("cannot listen for signals: {0}")]
    Signals(io::Error),
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
    #[error("cannot write JSON: {0}")]
    Json(#[from] serde_json::Error),
    #[error("cannot write the result: {0}")]
    Output(io::Error),
    /// It is in the system log already.
    #[error(transparent)]
    Logged(Box<Error>),
}

impl Error {
    pub(crate) fn llng(config: &HostConfig, path: &str, error: LlngError) -> Self {
        let url = format!("{}/{path}", config.source);
        let url = match &error {
            // A portal on plain http is on loopback, and never asked through the proxy.
            LlngError::Http(cause) if url.starts_with("https:") => route(config, url, cause),
            _ => url,
        };
        Self::Llng { url, error }
    }

    /// Whether a portal said that it cannot tell if its bundle is the newest.
    pub(crate) fn is_unconfirmed(&self) -> bool {
        matches!(
            self,
            Self::Http {
                error: HttpError::Unconfirmed,
                ..
            }
        )
    }

    /// Whether the source lacks the bundle that this host has.
    pub(crate) fn is_source_behind(&self) -> bool {
        match self {
            Self::Older { .. } | Self::Conflict { .. } => true,
            Self::Logged(error) => error.is_source_behind(),
            _ => false,
        }
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        match self {
            Self::Usage(_) => ExitCode::from(2),
            Self::Logged(error) => error.exit_code(),
            _ => ExitCode::FAILURE,
        }
    }
}

fn hand_over(bundle: &Path) -> String {
    format!(
        "copy {} to the CA and run `sshca-cli import bundle FILE` there; a registered host hands \
         it to its portal by itself",
        bundle.display()
    )
}
