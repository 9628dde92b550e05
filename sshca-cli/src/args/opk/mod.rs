//! `opk`: logins with OpenPubkey.

#[cfg(target_os = "linux")]
pub(crate) mod host;
mod login;

pub(crate) use login::{OpkKeyType, OpkLoginArgs, OpkLogoutArgs};

use clap::Subcommand;

#[derive(Subcommand)]
pub(crate) enum OpkCommand {
    /// Sign in at an OpenID provider, and write a key and a certificate that ssh finds
    Login(OpkLoginArgs),
    /// Remove the keys that `opk login` made, from the disk and from ssh-agent
    Logout(OpkLogoutArgs),
    #[cfg(target_os = "linux")]
    #[command(flatten)]
    Host(host::OpkHostCommand),
}
