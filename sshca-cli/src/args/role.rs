//! The arguments of `role`.

use std::{collections::BTreeMap, path::PathBuf};

use clap::{Args, Subcommand};
use serde::{Serialize, Serializer};

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum RoleCommand {
    /// List the roles
    List,
    /// Show a role; its JSON is what `set --file` reads
    Show {
        /// The role
        name: String,
    },
    /// Make a role, or change the settings that are given
    #[command(
        after_help = "Repeat a flag to give a list. It replaces the role's list, and '' empties it."
    )]
    Set(Box<SetArgs>),
    /// Delete a role; its certificates stay valid
    Delete {
        /// The role
        name: String,
    },
}

#[derive(Args)]
pub(crate) struct SetArgs {
    /// The role; default applies when `sign` names none
    pub(crate) name: String,
    /// Settings as JSON, which flags override; - reads standard input
    #[arg(long)]
    pub(crate) file: Option<PathBuf>,
    /// Put a setting back to its default
    #[arg(long, value_name = "KEY")]
    pub(crate) reset: Vec<String>,
    #[command(flatten)]
    pub(crate) settings: Settings,
}

// Serialises to a role's keys, with null for a flag that was not given.
#[derive(Args, Serialize)]
#[serde(rename_all = "kebab-case")]
#[command(next_help_heading = "Settings")]
pub(crate) struct Settings {
    /// Who may use the role besides administrators; * is everybody
    #[arg(long = "user", value_name = "USER")]
    #[serde(serialize_with = "list")]
    users: Option<Vec<String>>,
    /// A group whose members may use the role
    #[arg(long = "group", value_name = "GROUP")]
    #[serde(serialize_with = "list")]
    groups: Option<Vec<String>>,
    /// The issuer's id or name, or default
    #[arg(long, value_name = "ISSUER")]
    issuer: Option<String>,
    /// Sign user certificates [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    user_certificates: Option<bool>,
    /// Sign host certificates
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    host_certificates: Option<bool>,
    /// A principal given when none is asked for [default: $uid]
    #[arg(long = "principal", value_name = "TEMPLATE")]
    #[serde(serialize_with = "list")]
    principals: Option<Vec<String>>,
    /// A further principal that may be asked for; * is any
    #[arg(long = "allowed-principal", value_name = "TEMPLATE")]
    #[serde(serialize_with = "list")]
    allowed_principals: Option<Vec<String>>,
    /// A name that, like root, no template gives a non-administrator
    #[arg(long = "reserved-principal", value_name = "NAME")]
    #[serde(serialize_with = "list")]
    reserved_principals: Option<Vec<String>>,
    /// A domain for host certificates; * is any name
    #[arg(long = "allowed-domain", value_name = "TEMPLATE")]
    #[serde(serialize_with = "list")]
    allowed_domains: Option<Vec<String>>,
    /// A host name may be an allowed domain itself
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    bare_domains: Option<bool>,
    /// A host name may be below an allowed domain
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    subdomains: Option<bool>,
    /// The default validity [default: 30d, or the maximum if that is less]
    #[arg(long, value_name = "DURATION")]
    validity: Option<String>,
    /// The longest validity [default: 365d]
    #[arg(long, value_name = "DURATION")]
    max_validity: Option<String>,
    /// How long before signing a certificate starts [default: 5min]
    #[arg(long, value_name = "DURATION")]
    backdate: Option<String>,
    /// A default extension [default: the five usual permit-* ones]
    #[arg(long = "extension", value_name = "NAME[=TEMPLATE]")]
    #[serde(serialize_with = "map")]
    extensions: Option<Vec<String>>,
    /// An extension that callers may set; * is any
    #[arg(long = "allowed-extension", value_name = "NAME")]
    #[serde(serialize_with = "list")]
    allowed_extensions: Option<Vec<String>>,
    /// A restriction that no caller can drop or change
    #[arg(long = "critical-option", value_name = "NAME[=VALUE]")]
    #[serde(serialize_with = "map")]
    critical_options: Option<Vec<String>>,
    /// A further restriction that callers may add [default: *]
    #[arg(long = "allowed-critical-option", value_name = "NAME")]
    #[serde(serialize_with = "list")]
    allowed_critical_options: Option<Vec<String>>,
    /// An allowed key type, with its exact sizes [default: any]
    #[arg(long = "key-type", value_name = "TYPE[=BITS,…]", value_parser = key_type)]
    #[serde(serialize_with = "sizes")]
    key_types: Option<Vec<(String, Vec<u32>)>>,
    /// The key ID [default: $uid@sshca-$serial]
    #[arg(long, value_name = "TEMPLATE")]
    key_id: Option<String>,
    /// Let callers choose the key ID
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    caller_key_ids: Option<bool>,
    /// Signing a key again supersedes its certificate [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    supersede: Option<bool>,
    /// A certificate with no chosen principals opens all that the access policy gives its owner.
    /// Programs of release 0.1.0 can then no longer use the ledger
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    policy: Option<bool>,
    /// A type of temporary key that the role gives: dynamic or ca
    #[arg(long = "temporary-key", value_name = "TYPE")]
    #[serde(serialize_with = "list")]
    temporary_keys: Option<Vec<String>>,
    /// A server for those: a host, *.domain or a network, each with an optional :port; * is any
    #[arg(long = "server", value_name = "PATTERN")]
    #[serde(serialize_with = "list")]
    servers: Option<Vec<String>>,
    /// A note with no effect on signing
    #[arg(long = "annotation", value_name = "NAME=TEXT")]
    #[serde(serialize_with = "map")]
    annotations: Option<Vec<String>>,
}

pub(super) fn attribute(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some(("uid" | "groups", _)) => Err("give that with --user or --group"),
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err("write it as NAME=VALUE"),
    }
}

fn key_type(text: &str) -> Result<(String, Vec<u32>), std::num::ParseIntError> {
    Ok(match text.split_once('=') {
        Some((name, sizes)) => (
            name.to_owned(),
            sizes.split(',').map(str::parse).collect::<Result<_, _>>()?,
        ),
        None => (text.to_owned(), Vec::new()),
    })
}

fn filled(items: &[String]) -> impl Iterator<Item = &str> {
    items
        .iter()
        .map(String::as_str)
        .filter(|item| !item.is_empty())
}

fn list<S: Serializer>(given: &Option<Vec<String>>, to: S) -> Result<S::Ok, S::Error> {
    given
        .as_deref()
        .map(|items| filled(items).collect::<Vec<_>>())
        .serialize(to)
}

fn map<S: Serializer>(given: &Option<Vec<String>>, to: S) -> Result<S::Ok, S::Error> {
    let pairs = given.as_deref().map(|items| {
        filled(items)
            .map(|item| item.split_once('=').unwrap_or((item, "")))
            .collect::<BTreeMap<_, _>>()
    });
    pairs.serialize(to)
}

fn sizes<S: Serializer>(given: &Option<Vec<(String, Vec<u32>)>>, to: S) -> Result<S::Ok, S::Error> {
    let Some(given) = given else {
        return to.serialize_none();
    };
    let mut types = BTreeMap::<&str, Vec<u32>>::new();
    for (name, sizes) in given
        .iter()
        .filter(|(name, sizes)| !(name.is_empty() && sizes.is_empty()))
    {
        types.entry(name).or_default().extend(sizes);
    }
    types.serialize(to)
}
