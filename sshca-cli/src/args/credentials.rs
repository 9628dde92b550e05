//! The arguments of the commands that let people and programs into the portal.

use std::time::Duration;

use clap::{Args, Subcommand};
use sshca_formats::time::parse_duration;

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum ApiTokenCommand {
    /// Make a token and print it; it cannot be shown again
    Create {
        #[command(flatten)]
        who: IdentityArgs,
        /// Make it a provider's token for /scim/v2, which opens nothing else
        #[arg(long, conflicts_with_all = ["admin", "groups", "attributes"])]
        scim: bool,
        /// How long it is valid, at most 365d
        #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "90d")]
        validity: Duration,
        /// What it is for
        #[arg(long)]
        label: Option<String>,
    },
    /// List the tokens that still work, newest first
    List {
        /// Only this user's
        #[arg(long)]
        user: Option<String>,
    },
    /// End a token at once, with those that were made with it
    Revoke {
        /// Its id, as `list` shows it; - reads the token itself from standard input
        id: String,
        /// Why, for the audit trail
        #[arg(long)]
        reason: Option<String>,
    },
}

#[derive(Args)]
pub(crate) struct SignInLinkArgs {
    #[command(flatten)]
    pub(crate) who: IdentityArgs,
    /// The portal's address [default: the one in the CA directory's portal.toml]
    #[arg(long)]
    pub(crate) url: Option<String>,
    /// How long it can be used, at most 1d
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "15min")]
    pub(crate) validity: Duration,
}

#[derive(Args)]
pub(crate) struct IdentityArgs {
    /// Whom it stands for [default: you]
    #[arg(long)]
    pub(crate) user: Option<String>,
    /// Let its holder act as an administrator
    #[arg(long)]
    pub(crate) admin: bool,
    /// A group of the user, for roles and access rules; repeat it for more
    #[arg(long = "group", value_name = "GROUP")]
    pub(crate) groups: Vec<String>,
    /// A fact about the user for the role's templates; repeat it for more
    #[arg(long = "attribute", value_name = "NAME=VALUE", value_parser = super::role::attribute)]
    pub(crate) attributes: Vec<(String, String)>,
}
