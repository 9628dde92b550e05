use clap::Args;
use sshca_formats::HostName;

use super::temporary::KeyArgs;

#[derive(Args)]
#[command(
    after_help = "Exit status: that of ssh, or 128 plus the number of a signal; 1 if there was no login, or the key could not be revoked."
)]
pub(crate) struct ConnectArgs {
    #[command(flatten)]
    pub(crate) key: KeyArgs,
    /// Do not revoke the key afterwards; an agent of its own holds it until it expires
    #[arg(long)]
    pub(crate) keep: bool,
    /// The host's name in a token, as `krl-fetcher status` shows it there [default: the one in SERVER]
    #[arg(long, value_name = "NAME")]
    pub(crate) token_host: Option<HostName>,
    /// What to run there, as for ssh [default: a shell]
    #[arg(last = true)]
    pub(crate) command: Vec<String>,
}
