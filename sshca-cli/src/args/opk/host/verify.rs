//! `opk verify`.

use std::path::PathBuf;

use clap::Args;
use sshca_openpubkey::{KEY_CACHE_DIR, policy::DEFAULT_DIR};

#[derive(Args)]
pub(crate) struct OpkVerifyArgs {
    /// The directory with providers, auth_id and config.yml
    #[arg(long, value_name = "DIR", default_value = DEFAULT_DIR)]
    pub(crate) config_dir: PathBuf,
    /// Keep the providers' keys here between logins
    #[arg(long, value_name = "DIR", default_value = KEY_CACHE_DIR)]
    pub(crate) cache_dir: PathBuf,
    /// The configuration of an enrolled host, whose bans and locks then apply
    #[arg(long, value_name = "FILE", default_value = sshca_host::HostConfig::DEFAULT_PATH)]
    pub(crate) host_config: PathBuf,
    /// sshd's %u %k %t; whatever follows is ignored
    // One list, so that nothing that a client chose can be read as an option.
    #[arg(required = true, num_args = 3.., trailing_var_arg = true, value_names = ["ACCOUNT", "CERTIFICATE", "TYPE"])]
    pub(crate) from_sshd: Vec<std::ffi::OsString>,
}
