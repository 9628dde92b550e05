//! Backups, exports, the audit check and settings.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum, builder::PossibleValuesParser};
use sshca_authority::Setting;

#[derive(Args)]
pub(crate) struct BackupArgs {
    /// Gets the ledger and the private keys; only an earlier backup is replaced
    pub(crate) file: PathBuf,
    /// Encrypt it under a passphrase, in age's format
    #[arg(long)]
    pub(crate) encrypt: bool,
    /// Take that passphrase from this file's first line instead of asking
    #[arg(long, value_name = "FILE", requires = "encrypt")]
    pub(crate) backup_passphrase_file: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct RestoreArgs {
    /// A backup, or - for standard input
    pub(crate) file: PathBuf,
    /// The newest published bundle, to bring back what was revoked after the backup
    #[arg(long, value_name = "BUNDLE")]
    pub(crate) merge: Option<PathBuf>,
    /// Take the backup's passphrase from this file's first line instead of asking
    #[arg(long, value_name = "FILE")]
    pub(crate) backup_passphrase_file: Option<PathBuf>,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub(crate) struct ImportBundleArgs {
    /// The newest bundle that this CA published
    pub(crate) file: Option<PathBuf>,
    /// Merge nothing, and so undo whatever was revoked after the backup
    #[arg(long)]
    pub(crate) none: bool,
}

#[derive(Args)]
pub(crate) struct ExportArgs {
    /// What to write, oldest first
    #[arg(value_enum, default_value_t)]
    pub(crate) subject: ExportSubject,
    /// JSON lines or CSV
    #[arg(long, value_enum, default_value_t)]
    pub(crate) format: ExportFormat,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub(crate) enum ExportSubject {
    #[default]
    Certificates,
    Audit,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(crate) enum ExportFormat {
    #[default]
    Jsonl,
    Csv,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum AuditCommand {
    /// Check that no entry was edited, removed, moved or cut off; exit 1 if one was
    Verify {
        /// Also check against this bundle, kept where the CA cannot change it; may be repeated
        #[arg(long, value_name = "FILE")]
        bundle: Vec<PathBuf>,
    },
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum ConfigCommand {
    /// Show every setting
    Show,
    /// Change a setting
    Set {
        /// The setting
        #[arg(value_parser = PossibleValuesParser::new(Setting::ALL.iter().map(|setting| setting.name())))]
        name: String,
        /// Its new value
        value: String,
    },
}

#[derive(Args)]
pub(crate) struct MoveLedgerArgs {
    /// Where the ledger is to be
    #[arg(long, value_name = "ENGINE", default_value = "postgres")]
    pub(crate) to: Engine,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Engine {
    /// The database of --database
    Postgres,
    /// ledger.db in the CA directory
    Sqlite,
}
