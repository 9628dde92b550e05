//! The arguments of `setup`.

use std::path::PathBuf;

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

    /// Follow the CA's access policy; a run without this flag ends that
    #[arg(long)]
    pub(crate) policy: Option<SetupPolicy>,

    /// Make an account for each person whom the policy gives $uid here, and disable it when they
    /// lose access; needs --policy enforce
    #[arg(long, requires = "policy")]
    pub(crate) accounts: bool,

    /// An account whose sudo needs no login under the policy, as for cron jobs; may be repeated
    #[arg(long, value_name = "ACCOUNT", requires = "policy")]
    pub(crate) sudo_exempt: Vec<String>,

    /// Let this host's AuthorizedPrincipalsFile or AuthorizedPrincipalsCommand go on admitting
    /// certificates beside the policy
    #[arg(long, requires = "policy")]
    pub(crate) keep_principals: bool,

    /// Enforce the policy although an imported issuer or another CA could get round it
    #[arg(long, requires = "policy")]
    pub(crate) accept_other_cas: bool,

    /// Stop authorized_keys and passwords from logging in, except to break-glass accounts
    #[arg(long)]
    pub(crate) close_other_logins: bool,

    /// An account that keeps its present logins and sudo, untouched by sshca; may be repeated
    #[arg(long, value_name = "USER")]
    pub(crate) break_glass_user: Vec<String>,

    /// The same for every member of a group; may be repeated
    #[arg(long, value_name = "GROUP")]
    pub(crate) break_glass_group: Vec<String>,

    /// Go without a break-glass account, so that a fault leaves only the console
    #[arg(long, conflicts_with_all = ["break_glass_user", "break_glass_group"])]
    pub(crate) no_break_glass: bool,

    /// Remove everything that setup added
    #[arg(long, conflicts_with_all = ["mode", "opk", "sudo", "one_time_passwords", "policy", "accounts", "sudo_exempt", "keep_principals", "accept_other_cas", "close_other_logins", "break_glass_user", "break_glass_group", "no_break_glass"])]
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

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum SetupPolicy {
    /// Change no login, and log what the policy would refuse
    Observe,
    /// A certificate opens only the accounts that the policy gives its owner
    Enforce,
}

#[derive(Args)]
pub(crate) struct PrintPrincipalsArgs {
    /// Do not check who can change the file
    #[arg(long)]
    pub(crate) no_strict_modes: bool,

    /// The account that is being logged in to
    pub(crate) account: String,

    /// The file; a relative path starts at the account's home
    pub(crate) file: PathBuf,
}
