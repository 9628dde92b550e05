use std::path::PathBuf;

use clap::{Args, Subcommand};

#[derive(Args)]
pub(crate) struct ImportArgs {
    #[command(subcommand)]
    pub(crate) source: ImportSource,
    /// Say what would happen, and change nothing
    #[arg(long, global = true)]
    pub(crate) dry_run: bool,
    /// The next serial to issue [default: one clear of counters and clocks]
    #[arg(long, global = true, value_name = "N")]
    pub(crate) next_serial: Option<u64>,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum ImportSource {
    /// After a restore, bring back the revocations in a bundle that this CA published
    Bundle(super::backup::ImportBundleArgs),
    /// Record certificates that one of this CA's issuers signed elsewhere
    Certificates {
        /// Certificate files, or directories to search for *-cert.pub
        #[arg(required = true, value_name = "FILE|DIR")]
        paths: Vec<PathBuf>,
        /// Their owner [default: guessed from each certificate]
        #[arg(long)]
        user: Option<String>,
    },
    /// Keep all that a KRL revokes in force, for good
    Krl {
        /// A binary KRL; an empty file revokes nothing
        file: PathBuf,
        /// Accept a KRL that revokes one of this CA's issuers
        #[arg(long)]
        force: bool,
    },
    /// Record the certificates that LemonLDAP::NG lists at /ssh/certs
    Llng {
        /// The JSON answers, one page a file
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// The issuer that signed them [default: the only one]
        #[arg(long)]
        issuer: Option<String>,
    },
}
