//! The `opk` commands of a host that is logged in to.

mod policy;
mod verify;

pub(crate) use policy::{OpkAddArgs, OpkExplainArgs, OpkReadHomeArgs};
pub(crate) use verify::OpkVerifyArgs;

use clap::Subcommand;

#[derive(Subcommand)]
pub(crate) enum OpkHostCommand {
    /// For `krl-fetcher doctor`: the state of the policy and its providers, as JSON
    #[command(hide = true)]
    CheckHost,
    /// For `krl-fetcher setup`: the sudoers line that lets this user read home files
    #[command(hide = true)]
    SudoersRule { user: String },
    /// Check a login, as sshd's AuthorizedKeysCommand
    Verify(OpkVerifyArgs),
    /// Allow an identity to log in to an account on this host
    Add(OpkAddArgs),
    /// Say why this host's policy does or does not allow an identity
    Explain(OpkExplainArgs),
    /// Print an account's ~/.opk/auth_id, for `opk verify` through sudo
    #[command(hide = true)]
    ReadHome(OpkReadHomeArgs),
}
