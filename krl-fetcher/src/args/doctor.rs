//! The arguments of `doctor`.

use std::net::IpAddr;
use std::path::PathBuf;

use clap::Args;

#[derive(Args)]
pub(crate) struct DoctorArgs {
    /// Also say whether this host would accept this certificate
    #[arg(long, value_name = "FILE", requires = "account")]
    pub(crate) certificate: Option<PathBuf>,

    /// The account that the certificate would log in to
    #[arg(long, value_name = "ACCOUNT", requires = "certificate")]
    pub(crate) account: Option<String>,

    /// The IP address that the login would come from
    #[arg(long, value_name = "ADDRESS", requires = "certificate")]
    pub(crate) from: Option<IpAddr>,
}
