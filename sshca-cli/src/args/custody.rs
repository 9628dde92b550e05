//! Where keys come from, and what protects them.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};

#[derive(Args)]
#[command(next_help_heading = "Where the key comes from")]
pub(crate) struct KeySourceArgs {
    /// Make a new key of this type
    #[arg(long, value_enum, default_value_t, conflicts_with_all = ["import", "agent", "pkcs11_module"])]
    pub(crate) key_type: KeyType,
    /// Copy this existing key into the CA
    #[arg(long, value_name = "PRIVATE_KEY", conflicts_with_all = ["agent", "pkcs11_module"])]
    pub(crate) import: Option<PathBuf>,
    /// The imported key's passphrase [default: that of --passphrase-file, else ask]
    #[arg(long, value_name = "FILE")]
    pub(crate) import_passphrase_file: Option<PathBuf>,
    /// Let an imported key that has a passphrase be stored without one
    #[arg(long)]
    pub(crate) unprotected: bool,
    /// Use this key, which stays in ssh-agent
    #[arg(long, value_name = "PUBLIC_KEY", conflicts_with = "pkcs11_module")]
    pub(crate) agent: Option<PathBuf>,
    /// Always use the agent at this socket [default: SSH_AUTH_SOCK at each use]
    #[arg(long, value_name = "SOCKET", requires = "agent")]
    pub(crate) agent_socket: Option<PathBuf>,
    /// Use a key that stays in a token, through this PKCS#11 module
    #[arg(long, value_name = "LIBRARY", requires_all = ["pkcs11_token", "pkcs11_key"])]
    pub(crate) pkcs11_module: Option<PathBuf>,
    /// The label of that token
    #[arg(long, value_name = "LABEL", requires = "pkcs11_module")]
    pub(crate) pkcs11_token: Option<String>,
    /// The label of the key in that token
    #[arg(long, value_name = "LABEL", requires = "pkcs11_module")]
    pub(crate) pkcs11_key: Option<String>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub(crate) enum KeyType {
    #[default]
    Ed25519,
    Ecdsa,
    Rsa,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum PassphraseCommand {
    /// Protect the key files with a passphrase, or change it
    Set {
        /// Read the new passphrase from this file [default: ask]
        #[arg(long, value_name = "FILE")]
        new_passphrase_file: Option<PathBuf>,
    },
    /// Store the key files without a passphrase
    Remove,
}
