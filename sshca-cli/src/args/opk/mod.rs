//! `opk`: logins with OpenPubkey.

use clap::Subcommand;

#[derive(Subcommand)]
pub(crate) enum OpkCommand {
}
