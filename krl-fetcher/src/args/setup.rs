//! The arguments of `setup`.

use clap::{Args, ValueEnum};

#[derive(Args)]
pub(crate) struct SetupArgs {
    /// What a login needs
    #[arg(long, required_unless_present = "undo")]
    pub(crate) mode: Option<SetupMode>,

    /// In certificate mode, also let OpenPubkey logins in
    #[arg(long, conflicts_with_all = ["sudo", "one_time_passwords"])]
    pub(crate) opk: bool,

    /// Make sudo ask for a token in place of a password
    #[arg(long)]
    pub(crate) sudo: bool,

    /// Also let a one-time password log in with no key; account passwords then no longer do
    #[arg(long)]
    pub(crate) one_time_passwords: bool,

    /// An account that keeps its present logins and sudo, untouched by sshca; may be repeated
    #[arg(long, value_name = "USER")]
    pub(crate) break_glass_user: Vec<String>,

    /// The same for every member of a group; may be repeated
    #[arg(long, value_name = "GROUP")]
    pub(crate) break_glass_group: Vec<String>,

    /// Ask for tokens with no break-glass account, so that a fault leaves only the console
    #[arg(long, conflicts_with_all = ["break_glass_user", "break_glass_group"])]
    pub(crate) no_break_glass: bool,

    /// Remove everything that setup added
    #[arg(long, conflicts_with_all = ["mode", "opk", "sudo", "one_time_passwords", "break_glass_user", "break_glass_group", "no_break_glass"])]
    pub(crate) undo: bool,

    /// Show the change without making it
    #[arg(long)]
    pub(crate) dry_run: bool,

    /// Do not make the running sshd read its new configuration
    #[arg(long)]
    pub(crate) no_reload: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum SetupMode {
    /// A certificate is enough, and the other ways in stay open
    Certificate,
    /// A certificate and a one-time token, and nothing else
    Token,
    /// An OpenID provider's word is enough (OpenPubkey), with or without a CA
    Opk,
}
