//! The arguments of the commands that make, find and revoke certificates.

use std::{path::PathBuf, time::Duration};

use clap::{
    ArgGroup, Args,
    builder::{PossibleValuesParser, TypedValueParser},
};
use sshca_authority::CertificateStatus;
use sshca_formats::{HostName, Service, time::parse_duration};

use super::PageArgs;

#[derive(Args)]
pub(crate) struct SignArgs {
    /// Public key files; - reads standard input and prints the certificate
    #[arg(required = true, value_name = "KEY.pub")]
    pub(crate) keys: Vec<PathBuf>,
    /// The owner of the certificates [default: you]
    #[arg(long)]
    pub(crate) user: Option<String>,
    /// The owner's name for the key [default: the key's comment]
    #[arg(long)]
    pub(crate) label: Option<String>,
    /// An account, or with --host a host name; repeat it for more [default: the user]
    #[arg(long = "principal", value_name = "NAME")]
    pub(crate) principals: Vec<String>,
    /// How long it is valid, such as 8h or 90d [default: 30d, at most 365d]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) validity: Option<Duration>,
    /// The issuer's name or id [default: the default issuer]
    #[arg(long)]
    pub(crate) issuer: Option<String>,
    /// Sign even if hosts have not been given a bundle that trusts the issuer
    #[arg(long)]
    pub(crate) force: bool,
    /// Make a host certificate
    #[arg(long)]
    pub(crate) host: bool,
    /// Write the certificate here; - prints it
    #[arg(long, value_name = "FILE")]
    pub(crate) out: Option<PathBuf>,
    /// Why, for the audit trail
    #[arg(long)]
    pub(crate) reason: Option<String>,

    /// The role to sign under [default: the one called default, if there is one]
    #[arg(long, help_heading = "Role")]
    pub(crate) role: Option<String>,
    /// A fact about the user for the role's templates; repeat it for more
    #[arg(long = "attribute", value_name = "NAME=VALUE", value_parser = super::role::attribute, help_heading = "Role")]
    pub(crate) attributes: Vec<(String, String)>,
    /// A group of the user for the role's templates; repeat it for more
    #[arg(long = "group", value_name = "GROUP", help_heading = "Role")]
    pub(crate) groups: Vec<String>,
    /// The name that sshd logs, if the role lets callers choose it
    #[arg(long, value_name = "TEXT", help_heading = "Role")]
    pub(crate) key_id: Option<String>,
    /// Refuse a validity above the maximum instead of clamping it
    #[arg(long, help_heading = "Role")]
    pub(crate) strict_validity: bool,
    /// Supersede the key's certificate even if that has another role
    #[arg(long, help_heading = "Role")]
    pub(crate) replace: bool,

    /// Add an extension; repeat it for more
    #[arg(
        long = "extension",
        value_name = "NAME[=VALUE]",
        help_heading = "Permissions"
    )]
    pub(crate) extensions: Vec<String>,
    /// Leave out the role's extensions, or the five usual permit-* ones
    #[arg(long, help_heading = "Permissions")]
    pub(crate) no_default_extensions: bool,
    /// Run this command, whatever the client asks for
    #[arg(long, value_name = "COMMAND", help_heading = "Permissions")]
    pub(crate) force_command: Option<String>,
    /// Allow logins only from these addresses or networks
    #[arg(long, value_name = "CIDR,…", help_heading = "Permissions")]
    pub(crate) source_address: Vec<String>,
    /// Require a FIDO key's PIN or fingerprint at each login
    #[arg(long, help_heading = "Permissions")]
    pub(crate) verify_required: bool,
}

#[derive(Args)]
pub(crate) struct ListArgs {
    /// This user's certificates [default: yours]
    #[arg(long, conflicts_with = "all")]
    pub(crate) user: Option<String>,
    /// Everybody's certificates
    #[arg(long)]
    pub(crate) all: bool,
    /// Only those with this status
    #[arg(long, value_parser = PossibleValuesParser::new(CertificateStatus::ALL.map(CertificateStatus::as_str)).try_map(|word| word.parse::<CertificateStatus>()))]
    pub(crate) status: Option<CertificateStatus>,
    /// Only this serial
    #[arg(long, value_name = "N")]
    pub(crate) serial: Option<u64>,
    /// Only those whose key ID contains this
    #[arg(long, value_name = "TEXT")]
    pub(crate) key_id: Option<String>,
    #[command(flatten)]
    pub(crate) page: PageArgs,
}

#[derive(Args)]
#[command(group = ArgGroup::new("target").required(true))]
pub(crate) struct RevokeArgs {
    /// Whose certificates [default: yours]
    #[arg(long)]
    pub(crate) user: Option<String>,
    /// Revoke the certificate with this serial
    #[arg(long, group = "target", value_name = "N")]
    pub(crate) serial: Option<u64>,
    /// The serial has no record here, as when it was issued after a restored backup
    #[arg(long, requires = "serial", conflicts_with_all = ["user", "id", "label", "key", "all"])]
    pub(crate) unrecorded: bool,
    /// Revoke the certificate with this ID, which `list` shows where imported ones share a serial
    #[arg(long, group = "target")]
    pub(crate) id: Option<String>,
    /// Revoke the certificate with this label
    #[arg(long, group = "target")]
    pub(crate) label: Option<String>,
    /// Ban this key for ever, whoever holds it
    #[arg(long, group = "target", value_name = "FILE|SHA256:…")]
    pub(crate) key: Option<PathBuf>,
    /// Revoke all of the user's certificates, and issue none until `unlock`
    #[arg(long, group = "target")]
    pub(crate) all: bool,
    #[command(flatten)]
    pub(crate) order: OrderArgs,
}

#[derive(Args)]
pub(crate) struct LockArgs {
    /// The user's name, in any capitals
    #[arg(value_name = "USER")]
    pub(crate) user: String,
    #[command(flatten)]
    pub(crate) order: OrderArgs,
}

#[derive(Args)]
pub(crate) struct OrderArgs {
    /// Why, for the record and the audit trail
    #[arg(long)]
    pub(crate) reason: Option<String>,
    /// Wait until every enrolled host has it, and fail if one does not [default: 30s]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, num_args = 0..=1, require_equals = true, default_missing_value = "30s")]
    pub(crate) wait: Option<Duration>,
}

#[derive(Args)]
pub(crate) struct UnlockArgs {
    /// The locked user [default: you]
    #[arg(value_name = "USER", conflicts_with = "user")]
    pub(crate) name: Option<String>,
    /// The same as USER
    #[arg(long)]
    pub(crate) user: Option<String>,
    /// Why, for the audit trail
    #[arg(long)]
    pub(crate) reason: Option<String>,
}

#[derive(Args)]
pub(crate) struct TokenArgs {
    /// The owner of the certificate [default: you]
    #[arg(long)]
    pub(crate) user: Option<String>,
    /// The key that the login uses, or its certificate
    #[arg(long, value_name = "FILE|SHA256:…", required_unless_present = "serial")]
    pub(crate) key: Option<PathBuf>,
    /// The certificate that the login uses, where the key has several
    #[arg(long, value_name = "N")]
    pub(crate) serial: Option<u64>,
    /// The host's name, as `krl-fetcher status` shows it there
    #[arg(long)]
    pub(crate) host: HostName,
    /// The account that logs in or runs sudo [default: the user, else the first principal]
    #[arg(long)]
    pub(crate) account: Option<String>,
    /// What the token opens
    #[arg(long, value_name = "sshd|sudo", default_value = "sshd")]
    pub(crate) service: Service,
    /// How long it is valid [default: 10min, at most 1h]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) validity: Option<Duration>,
    /// Why, for the audit trail
    #[arg(long)]
    pub(crate) reason: Option<String>,
}
