//! The command line, which is also the source of the man pages and completions.

mod accounts;
mod doctor;
mod history;
mod portal;
mod setup;

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use sshca_formats::time::parse_duration;
use sshca_formats::{Fingerprint, HostName};

pub(crate) use self::accounts::AccountsCommand;
pub(crate) use self::doctor::DoctorArgs;
pub(crate) use self::history::HistoryArgs;
pub(crate) use self::portal::{FetchArgs, PortalArgs};
pub(crate) use self::setup::{PrintPrincipalsArgs, SetupArgs, SetupMode, SetupPolicy};

/// Keeps this host's trusted SSH CA keys and revocation list current
#[derive(Parser)]
#[command(name = "krl-fetcher", version)]
pub(crate) struct Cli {
    /// The host's configuration [default: /etc/sshca/host.toml]
    #[arg(long, global = true, value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,

    /// Print the result as JSON
    #[arg(long, global = true)]
    pub(crate) json: bool,

    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Trust a CA: verify its bundle, install it and write the configuration
    ///
    /// On an enrolled host, whatever is not given again keeps its value.
    Enroll(Box<EnrollArgs>),
    /// Make sshd and PAM use sshca, or take that back
    ///
    /// Each run replaces what the last one wrote, so give every flag again.
    Setup(SetupArgs),
    /// Get the latest bundle, verify it and install it
    ///
    /// Then end the logins that are revoked, and write the metrics. A host that observes or enforces
    /// the access policy then brings that up to date, and the accounts that it makes.
    Fetch(FetchArgs),
    /// Keep fetching and ending revoked logins, until SIGTERM or SIGINT
    ///
    /// The configuration is read again for every round. SIGHUP starts a round at once.
    Run,
    /// Show the installed bundle and the open logins; exit 1 if it is stale or a file is broken
    Status,
    /// List this host's logins, their ends, uses of sudo and refusals, oldest first
    ///
    /// Only root can. A TIME is such as 2h (that long ago), yesterday, 2027-01-31 or
    /// 2027-01-31T18:00, in UTC.
    History(HistoryArgs),
    /// Explain why logins would fail or be weaker than intended; exit 1 if they would fail
    ///
    /// Nothing is changed. With a certificate and an account, also say whether that login would work.
    Doctor(DoctorArgs),
    /// List, adopt or remove people's accounts, on a host that was set up with --accounts
    #[command(subcommand)]
    Accounts(AccountsCommand),
    /// Print an account's earlier principals file for sshd, after `setup --keep-principals`
    #[command(hide = true)]
    PrintPrincipals(PrintPrincipalsArgs),
    #[command(flatten)]
    Manual(sshca_manual::ManualCommand),
}

// URLs stay text here, because clap would repeat a mistyped one with its password.
#[derive(Args)]
pub(crate) struct EnrollArgs {
    /// The URL or directory that offers ssh/bundle, or a portal's URL; needed the first time
    #[arg(value_name = "URL|DIR")]
    pub(crate) source: Option<String>,

    /// The fingerprint of the CA's root key, from `sshca-cli status`; needed the first time
    #[arg(long, value_name = "SHA256:…")]
    pub(crate) pin: Option<Fingerprint>,

    /// The name that tokens for this host carry [default: the host name]
    #[arg(long, value_name = "HOST")]
    pub(crate) name: Option<HostName>,

    /// A label by which the policy's rules choose this host; a registered host only proposes it
    ///
    /// It is added to the host's other labels. KEY= removes one, and --unset labels removes all.
    #[arg(long = "label", value_name = "KEY=VALUE")]
    pub(crate) labels: Vec<String>,

    /// PEM certificates to trust for HTTPS, in place of the system's
    #[arg(long, value_name = "FILE")]
    pub(crate) ca_file: Option<PathBuf>,

    /// An HTTP proxy; the environment's is never used
    #[arg(long, value_name = "URL")]
    pub(crate) proxy: Option<String>,

    /// The limit for one whole download [default: 30s]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) timeout: Option<Duration>,

    /// The bundle age at which `status` fails [default: 7d]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) stale_after: Option<Duration>,

    /// The bundle age at which pam_sshca.so refuses [default: never]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) refuse_after: Option<Duration>,

    /// The file for sshd's TrustedUserCAKeys [default: /etc/ssh/sshca/ca.pub]
    #[arg(long, value_name = "FILE")]
    pub(crate) trusted_keys_path: Option<PathBuf>,

    /// The file for sshd's RevokedKeys [default: /etc/ssh/sshca/revoked_keys]
    #[arg(long, value_name = "FILE")]
    pub(crate) revoked_keys_path: Option<PathBuf>,

    /// Where the bundle and spent tokens are kept [default: /var/lib/sshca]
    #[arg(long, value_name = "DIR")]
    pub(crate) state_dir: Option<PathBuf>,

    /// Where login records are kept [default: /run/sshca]
    #[arg(long, value_name = "DIR")]
    pub(crate) run_dir: Option<PathBuf>,

    /// Where the PAM module reaches `run` [default: RUN_DIR/fetcher.sock]
    #[arg(long, value_name = "FILE")]
    pub(crate) socket_path: Option<PathBuf>,

    /// The longest that `run` waits between rounds [default: 15s]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) poll_interval: Option<Duration>,

    /// Whether to end open logins once they are revoked [default: true]
    #[arg(long, value_name = "true|false")]
    pub(crate) end_revoked_logins: Option<bool>,

    /// Whether a registered host sends its login history to its portal [default: true]
    #[arg(long, value_name = "true|false")]
    pub(crate) upload_history: Option<bool>,

    /// The file for Prometheus metrics [default: sshca.prom in the state directory]
    #[arg(long, value_name = "FILE")]
    pub(crate) metrics_path: Option<PathBuf>,

    /// Remove an optional setting
    #[arg(long, value_name = "KEY")]
    pub(crate) unset: Vec<OptionalKey>,

    /// Change the pin of an enrolled host, replace a configuration that cannot be read, or take
    /// labels with which the access policy lets nobody in
    #[arg(long)]
    pub(crate) force: bool,

    /// Accept a bundle that is not newer than the installed one, and drop the revocations that it lacks
    #[arg(long)]
    pub(crate) allow_older: bool,

    #[command(flatten)]
    pub(crate) portal: PortalArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum OptionalKey {
    CaFile,
    CacheAuthorization,
    Labels,
    Llng,
    MetricsPath,
    Proxy,
    RefuseAfter,
    ServerGroup,
}
