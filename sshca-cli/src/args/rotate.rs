use clap::{Args, Subcommand};

use super::KeySourceArgs;

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum RotateCommand {
    /// Hand over to a new root key; hosts follow on their own
    RootKey(NewKeyArgs),
    /// Tell hosts of a new token key; run again with --activate once they have it
    TokenKey(TokenKeyArgs),
}

#[derive(Args)]
pub(crate) struct NewKeyArgs {
    #[command(flatten)]
    pub(crate) source: KeySourceArgs,
    /// Why, for the audit trail
    #[arg(long)]
    pub(crate) reason: Option<String>,
}

#[derive(Args)]
pub(crate) struct TokenKeyArgs {
    /// Start signing with the key that is waiting
    #[arg(long, conflicts_with_all = ["compromised", "KeySourceArgs"])]
    pub(crate) activate: bool,
    /// Activate without waiting, because every host has the key
    #[arg(long, requires = "activate")]
    pub(crate) force: bool,
    /// Drop every token key and sign with a new one at once; tokens fail until hosts fetch
    #[arg(long)]
    pub(crate) compromised: bool,
    #[command(flatten)]
    pub(crate) key: NewKeyArgs,
}
