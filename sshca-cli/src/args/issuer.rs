//! The arguments of `issuer`.

use std::{path::PathBuf, time::Duration};

use clap::Subcommand;
use sshca_authority::IssuerName;
use sshca_formats::time::parse_duration;

use super::KeySourceArgs;

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum IssuerCommand {
    /// List the issuers, oldest first
    List,
    /// Show one issuer
    Show {
        /// An id, a name or `default`
        #[arg(default_value = "default")]
        issuer: String,
    },
    /// Add an issuer with a new key; it is trusted, and is not the default yet
    Create {
        /// Letters, digits and _, with - and . allowed inside
        name: IssuerName,
        #[command(flatten)]
        key: KeySourceArgs,
    },
    /// Add an issuer with an existing key; it is trusted, and is not the default yet
    Import {
        /// Letters, digits and _, with - and . allowed inside
        name: IssuerName,
        /// The private key
        #[arg(conflicts_with_all = ["key_type", "import", "agent", "pkcs11_module"])]
        #[arg(required_unless_present_any = ["import", "agent", "pkcs11_module"])]
        file: Option<PathBuf>,
        /// The next serial to issue, above all that any imported key has used [default: one clear of counters and clocks]
        #[arg(long, value_name = "N")]
        next_serial: Option<u64>,
        #[command(flatten)]
        key: KeySourceArgs,
    },
    /// Give an issuer another name, or none
    Rename {
        /// An id, a name or `default`
        issuer: String,
        /// The new name
        #[arg(required_unless_present = "clear")]
        name: Option<IssuerName>,
        /// Leave it without a name
        #[arg(long, conflicts_with = "name")]
        clear: bool,
    },
    /// Choose the issuer that signs when no other is named
    Default {
        /// An id or a name
        #[arg(required_unless_present = "previous")]
        issuer: Option<String>,
        /// Go back to the one that was the default before
        #[arg(long, conflicts_with = "issuer")]
        previous: bool,
        /// Even if hosts have not been given a bundle that trusts it
        #[arg(long)]
        force: bool,
    },
    /// Stop an issuer signing; it stays trusted until its last certificate expires
    Retire {
        /// An id or a name
        issuer: String,
        /// Trust it for at least this long from now, for certificates that the ledger lacks
        #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
        trust_for: Option<Duration>,
    },
    /// For a stolen key: revoke all that it signed and end those logins, for ever
    Revoke {
        /// An id, a name or `default`
        issuer: String,
        /// Why, for the audit trail
        #[arg(long)]
        reason: Option<String>,
    },
    /// Stop trusting an issuer and remove its private key; open logins go on
    Delete {
        /// An id, a name or `default`
        issuer: String,
        /// Even if it is the default, or roles or valid certificates depend on it
        #[arg(long)]
        force: bool,
    },
}
