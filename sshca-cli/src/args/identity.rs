//! The arguments of `identity`.

use clap::{Args, Subcommand};

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum IdentityCommand {
    /// List the identities, and the user that each is
    List {
        /// Only this user's
        #[arg(long)]
        user: Option<String>,
    },
    /// Make an identity a user, who may exist already
    Link {
        #[command(flatten)]
        identity: IdentityArgs,
        /// The user name
        #[arg(long)]
        user: String,
    },
    /// Forget an identity and end its user's web sessions; certificates stay valid
    Unlink(IdentityArgs),
}

#[derive(Args)]
pub(crate) struct IdentityArgs {
    /// The provider's issuer, exactly as in portal.toml
    #[arg(long, value_name = "URL")]
    pub(crate) issuer: String,
    /// The provider's name for the person: the sub claim
    #[arg(long, allow_hyphen_values = true)]
    pub(crate) subject: String,
}
