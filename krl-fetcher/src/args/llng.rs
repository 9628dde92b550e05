//! The arguments that concern a LemonLDAP::NG portal.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use sshca_formats::time::parse_duration;

#[derive(Args)]
#[command(next_help_heading = "LemonLDAP::NG")]
pub(crate) struct LlngArgs {
    /// The URL is a LemonLDAP::NG portal, and the pin is its CA key's
    #[arg(long)]
    pub(crate) llng: bool,

    /// Take only the CA key and the KRL: no credentials, and so no central checks
    #[arg(long, conflicts_with_all = [
        "device_grant", "client_id", "client_secret_file", "server_group", "cache_authorization",
    ])]
    pub(crate) no_device_grant: bool,

    /// Get new credentials even if this host's work, or it was enrolled without
    #[arg(long)]
    pub(crate) device_grant: bool,

    /// The portal's OpenID Connect client for hosts [default: pam-access]
    #[arg(long, value_name = "ID")]
    pub(crate) client_id: Option<String>,

    /// A file with that client's secret, or - for standard input [default: ask if it has one]
    #[arg(long, value_name = "FILE")]
    pub(crate) client_secret_file: Option<PathBuf>,

    /// The group whose access rules apply to this host [default: the portal's choice]
    #[arg(long, value_name = "GROUP")]
    pub(crate) server_group: Option<String>,

    /// How long a yes may stand in for a portal that cannot be reached [default: never]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) cache_authorization: Option<Duration>,
}

#[derive(Args)]
pub(crate) struct FetchArgs {
    /// Forget the revocations that a LemonLDAP::NG portal no longer lists, which makes those
    /// certificates work again
    #[arg(long)]
    pub(crate) reset_revocations: bool,
}
