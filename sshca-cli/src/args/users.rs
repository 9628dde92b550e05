//! The arguments of `users` and `scim`.

use clap::{Args, Subcommand};

use super::PageArgs;

#[derive(Args)]
pub(crate) struct UsersArgs {
    /// Show this user in full
    #[arg(conflicts_with_all = ["find", "limit", "offset"])]
    pub(crate) user: Option<String>,
    /// List only those whose name contains this
    #[arg(long, value_name = "TEXT")]
    pub(crate) find: Option<String>,
    #[command(flatten)]
    pub(crate) page: PageArgs,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum ScimCommand {
    /// Say which user a SCIM user is; if the provider has disabled them, that user is locked
    Link {
        /// Their userName at the provider, or their SCIM id
        scim_user: String,
        /// The user name on this CA
        #[arg(long)]
        user: String,
    },
    /// Remove all that SCIM has said of a user; a lock stays, and `unlock` can then lift it
    Forget {
        /// Their userName at the provider, or their SCIM id
        scim_user: String,
    },
}
