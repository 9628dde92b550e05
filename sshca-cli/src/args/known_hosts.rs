use std::path::PathBuf;

use clap::Args;

#[derive(Args)]
pub(crate) struct KnownHostsArgs {
    /// The hosts that the CA may vouch for, such as '*.example.com' [default: *]
    #[arg(value_name = "PATTERN")]
    pub(crate) patterns: Vec<String>,
    /// Also write the KRL to this file, for RevokedHostKeys
    #[arg(long, value_name = "FILE")]
    pub(crate) krl: Option<PathBuf>,
}
