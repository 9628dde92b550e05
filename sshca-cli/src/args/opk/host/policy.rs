//! `opk add`, `opk explain` and `opk read-home`.

use std::path::PathBuf;

use clap::Args;

#[derive(Args)]
pub(crate) struct OpkAddArgs {
    /// The account to allow logins to
    pub(crate) account: String,
    /// An email, a subject, oidc:CLAIM:VALUE, oidc-match-end:email:SUFFIX or repo:GLOB
    pub(crate) identity: String,
    /// The provider's URL, or google, azure, microsoft, gitlab or hello
    pub(crate) issuer: String,
    /// Add to auth_id in this directory [default: /etc/opk for root, else ~/.opk]
    #[arg(long, value_name = "DIR")]
    pub(crate) config_dir: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct OpkExplainArgs {
    /// The account to log in to
    pub(crate) account: String,
    /// Take the identity from this certificate, without verifying it
    #[arg(long, value_name = "FILE", conflicts_with_all = ["issuer", "email", "claims"])]
    pub(crate) certificate: Option<PathBuf>,
    /// The provider's URL or shorthand [default: the only one in providers]
    #[arg(long)]
    pub(crate) issuer: Option<String>,
    /// The identity's email
    #[arg(long, required_unless_present_any = ["certificate", "claims"])]
    pub(crate) email: Option<String>,
    /// A claim, such as sub=1234 or groups=dev; repeat a name for a list
    #[arg(long = "claim", value_name = "NAME=VALUE", value_parser = name_and_value)]
    pub(crate) claims: Vec<(String, String)>,
    /// The directory of providers, auth_id and config.yml
    #[arg(long, value_name = "DIR", default_value = "/etc/opk")]
    pub(crate) config_dir: PathBuf,
}

#[derive(Args)]
pub(crate) struct OpkReadHomeArgs {
    /// The account whose ~/.opk/auth_id to print
    pub(crate) account: String,
}

fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.into(), value.into())),
        _ => Err("write it as NAME=VALUE"),
    }
}
