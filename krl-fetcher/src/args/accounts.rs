//! The arguments of `accounts`.

use clap::Subcommand;

#[derive(Subcommand)]
pub(crate) enum AccountsCommand {
    /// List the accounts that sshca made or adopted, and the people whom it skipped
    List,
    /// Make existing accounts those of the users with the same names
    ///
    /// `$uid` then opens them, and they are disabled when their users lose access.
    Adopt {
        #[arg(value_name = "ACCOUNT", required = true)]
        names: Vec<String>,
        /// Also adopt an account whose user has no access here, which disables it
        #[arg(long)]
        force: bool,
    },
    /// Stop managing accounts, and leave them as they are
    Release {
        #[arg(value_name = "ACCOUNT", required = true)]
        names: Vec<String>,
    },
    /// Delete disabled accounts with their homes, mail and crontabs
    Remove {
        #[arg(value_name = "ACCOUNT", required = true)]
        names: Vec<String>,
    },
}
