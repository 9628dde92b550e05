//! The arguments of the commands that a host runs for its own certificates.

use std::{path::PathBuf, time::Duration};

use clap::{Args, Subcommand};
use sshca_formats::{HostName, time::parse_duration};

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum HostCommand {
    /// Get a certificate for each host key from a portal, writing KEY-cert.pub beside it
    Request(RequestArgs),
    /// Renew the certificates that are past half their life, and reload sshd
    Renew(RenewArgs),
}

#[derive(Args)]
pub(crate) struct RequestArgs {
    /// A private host key; repeat it for more [default: /etc/ssh/ssh_host_*_key]
    #[arg(long = "key", value_name = "FILE")]
    pub(crate) keys: Vec<PathBuf>,
    /// A name or address that clients type; repeat it for more [default: the host name]
    #[arg(long = "principal", value_name = "NAME")]
    pub(crate) principals: Vec<HostName>,
    /// Ask with the join token in this file, or - for standard input [default: ask as yourself]
    #[arg(long, value_name = "FILE")]
    pub(crate) join_token_file: Option<PathBuf>,
    /// The role to sign under [default: the portal chooses]
    #[arg(long)]
    pub(crate) role: Option<String>,
    /// How long the certificates are valid [default: the role's]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) validity: Option<Duration>,
    /// Write the HostCertificate lines to a drop-in, check it and reload sshd [default: print them]
    #[arg(long)]
    pub(crate) configure_sshd: bool,
}

#[derive(Args)]
pub(crate) struct RenewArgs {
    /// Renew those that are not due, too
    #[arg(long)]
    pub(crate) force: bool,
}
