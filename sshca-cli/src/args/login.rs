//! The arguments of `login` and `logout`.

use std::{path::PathBuf, time::Duration};

use clap::Args;
use sshca_formats::{Fingerprint, known_hosts::HostPatterns, time::parse_duration};

#[derive(Args)]
pub(crate) struct LoginArgs {
    /// The portal's address, which later commands then go to [default: the saved one]
    #[arg(conflicts_with = "portal")]
    pub(crate) url: Option<String>,
    /// Get a new certificate even if the present one is fresh, as after a revocation
    #[arg(long)]
    pub(crate) force: bool,
    /// Sign in with a code on another device [default: where there is no display]
    #[arg(long, conflicts_with = "browser")]
    pub(crate) device: bool,
    /// Sign in with a browser on this machine
    #[arg(long)]
    pub(crate) browser: bool,
    /// Sign in as a CI job or a pod, with its platform's token
    #[arg(long, conflicts_with_all = ["device", "browser", "provider", "save_token"])]
    pub(crate) workload: bool,
    /// Read that token from this file [default: found in the job's environment]
    #[arg(long, value_name = "FILE", requires = "workload")]
    pub(crate) workload_token_file: Option<PathBuf>,

    /// Certify this private key of yours [default: one that login makes]
    #[arg(long, value_name = "FILE", help_heading = REMEMBERED)]
    pub(crate) key: Option<PathBuf>,
    /// How long the certificate is valid, such as 8h [default: 24h, and 15min for a workload]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, help_heading = REMEMBERED)]
    pub(crate) validity: Option<Duration>,
    /// The role to sign under [default: the one called default, if there is one]
    #[arg(long, help_heading = REMEMBERED)]
    pub(crate) role: Option<String>,
    /// Which of the portal's providers to sign in with
    #[arg(long, value_name = "NAME", help_heading = REMEMBERED)]
    pub(crate) provider: Option<String>,
    /// Trust these PEM certificates for the provider's TLS, instead of the system's
    #[arg(long, value_name = "FILE", help_heading = REMEMBERED)]
    pub(crate) provider_ca_file: Option<PathBuf>,
    /// Keep the API token of SSHCA_TOKEN or --token-file
    #[arg(long, conflicts_with_all = ["provider", "device", "browser"], help_heading = REMEMBERED)]
    pub(crate) save_token: bool,
    /// The CA's root key [default: the one seen at the first login]
    #[arg(long, value_name = "SHA256:…", help_heading = REMEMBERED)]
    pub(crate) pin: Option<Fingerprint>,
    /// Trust the CA's host certificates in ~/.ssh/known_hosts, for these hosts or for all
    #[arg(long, value_name = "PATTERNS", num_args = 0..=1, require_equals = true, default_missing_value = "*", help_heading = REMEMBERED)]
    pub(crate) known_hosts: Option<HostPatterns>,
    /// Leave known_hosts alone, and do not ask
    #[arg(long, conflicts_with = "known_hosts", help_heading = REMEMBERED)]
    pub(crate) no_known_hosts: bool,
}

const REMEMBERED: &str = "Remembered for later logins";

#[derive(Args)]
pub(crate) struct LogoutArgs {
    /// The portal's address [default: the saved one]
    #[arg(conflicts_with = "portal")]
    pub(crate) url: Option<String>,
    /// Also forget the portal's address, its pin and the remembered options
    #[arg(long)]
    pub(crate) forget: bool,
}
