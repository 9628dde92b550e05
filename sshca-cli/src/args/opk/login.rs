//! The arguments of `opk login` and `opk logout`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

#[derive(Args)]
pub(crate) struct OpkLoginArgs {
    /// A provider in OPKSSH_PROVIDERS [default: OPKSSH_DEFAULT, else the last --provider]
    #[arg(conflicts_with = "provider")]
    pub(crate) alias: Option<String>,
    /// Sign in there, and remember it. ISSUER is a URL, google, gitlab, azure or azure:TENANT_ID
    #[arg(long, value_name = "ISSUER,CLIENT_ID[,SECRET[,SCOPES]]")]
    pub(crate) provider: Option<String>,
    /// Read the client's secret from this file
    #[arg(long, value_name = "FILE")]
    pub(crate) client_secret_file: Option<PathBuf>,
    /// Trust these PEM certificates for the provider's TLS, instead of the system's
    #[arg(long, value_name = "FILE")]
    pub(crate) provider_ca_file: Option<PathBuf>,
    /// Where to write the key [default: where ssh finds it, such as ~/.ssh/id_ecdsa]
    #[arg(short = 'i', long, value_name = "FILE")]
    pub(crate) private_key_file: Option<PathBuf>,
    /// The type of the new key
    #[arg(short = 't', long, value_enum, default_value_t = OpkKeyType::Ecdsa)]
    pub(crate) key_type: OpkKeyType,
    /// Keep running, and refresh the ID token before it expires
    #[arg(long)]
    pub(crate) auto_refresh: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum OpkKeyType {
    Ecdsa,
    Ed25519,
}

#[derive(Args)]
pub(crate) struct OpkLogoutArgs {
    /// Remove only this key [default: all that `opk login` made]
    #[arg(short = 'i', long, value_name = "FILE")]
    pub(crate) private_key_file: Option<PathBuf>,
    /// Also forget the provider and its client secret
    #[arg(long)]
    pub(crate) forget: bool,
}
