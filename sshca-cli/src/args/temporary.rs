//! The arguments of the commands for temporary keys.

use std::time::Duration;

use clap::{
    Args, Subcommand,
    builder::{PossibleValuesParser, TypedValueParser},
};
use sshca_authority::TemporaryKeyType;
use sshca_deploy::{Account, Server};
use sshca_formats::time::parse_duration;

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum TemporaryCommand {
    /// Make a temporary key or one-time password for one server, and print it this once
    GenerateKey {
        #[command(flatten)]
        key: Box<KeyArgs>,
        /// Load the key into ssh-agent until it expires, and print its id instead
        #[arg(long)]
        agent: bool,
    },
    /// Add a dynamic key to its account's authorized_keys, with PROVISIONING_SSH_KEY
    DeployKey {
        /// As generate-key and list-keys show it
        id: String,
    },
    /// List the temporary keys in force, and those still to be removed from a server
    ListKeys {
        /// Add the expired and revoked ones
        #[arg(long)]
        expired: bool,
    },
    /// End a temporary key, and remove it from its server
    RevokeKey {
        /// As generate-key and list-keys show it
        id: String,
    },
    /// Remove expired keys from their servers, and retry removals that failed
    Cleanup,
    /// Count the temporary keys
    Stats,
}

// What a temporary key is for.
#[derive(Args)]
pub(crate) struct KeyArgs {
    /// [user@]host[:port]
    pub(crate) server: Server,
    /// The account on the server [default: the one in SERVER, else you]
    #[arg(long, value_name = "ACCOUNT")]
    pub(crate) user: Option<Account>,
    /// How long it is valid, such as 15min [default: 1h]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) ttl: Option<Duration>,
    /// A key for authorized_keys, a key with a certificate, or a one-time password
    #[arg(
        long = "type",
        value_name = "TYPE",
        default_value = "dynamic",
        value_parser = PossibleValuesParser::new(["dynamic", "ca", "otp"])
            .try_map(|name| name.parse::<TemporaryKeyType>())
    )]
    pub(crate) key_type: TemporaryKeyType,
    /// The only address or network that may use it
    #[arg(long, value_name = "ADDRESS")]
    pub(crate) ip: Option<String>,
    /// The certificate's principal [default: the account]
    #[arg(long, value_name = "NAME")]
    pub(crate) principal: Option<String>,
    /// The role at VAULT_ADDR [default: `default` for ca, `otp` for otp]
    #[arg(long)]
    pub(crate) role: Option<String>,
    /// Where the SSH engine of VAULT_ADDR is mounted
    #[arg(long, value_name = "PATH", default_value = "ssh")]
    pub(crate) vault_mount: String,
}
