//! The arguments that concern a portal: sshca-portal or LemonLDAP::NG.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use sshca_formats::time::parse_duration;

#[derive(Args)]
#[command(next_help_heading = "Portal")]
pub(crate) struct PortalArgs {
    /// Speak LemonLDAP::NG's protocol: the list is unsigned, and the pin is the CA key's
    #[arg(long)]
    pub(crate) llng: bool,

    /// Have no credentials, and so no central checks [default without --llng]
    #[arg(long, conflicts_with_all = [
        "device_grant", "join_token_file", "authorize", "no_authorize", "client_id",
        "client_secret_file", "server_group", "cache_authorization",
    ])]
    pub(crate) no_device_grant: bool,

    /// Register with the portal for new credentials, even if this host's work
    #[arg(long)]
    pub(crate) device_grant: bool,

    /// Register with sshca-portal by the join token in this file, or - for standard input, unless
    /// this host's credentials work
    #[arg(long, value_name = "FILE")]
    pub(crate) join_token_file: Option<PathBuf>,

    /// Ask the portal about every login and sudo, which then fail while it is away [default with
    /// --llng]
    #[arg(long)]
    pub(crate) authorize: bool,

    /// Ask the portal only about its central tokens [default without --llng]
    #[arg(long, conflicts_with_all = ["authorize", "cache_authorization"])]
    pub(crate) no_authorize: bool,

    /// Whether a one-time password from sshca-portal opens an account with no key [default: false]
    #[arg(long, value_name = "true|false")]
    pub(crate) one_time_passwords: Option<bool>,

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
