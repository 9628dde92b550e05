//! The command line. Nothing here runs a command.

pub(crate) mod backup;
mod certificates;
pub(crate) mod connect;
mod credentials;
mod custody;
pub(crate) mod host;
pub(crate) mod hosts;
pub(crate) mod identity;
mod import;
mod issuer;
mod known_hosts;
pub(crate) mod login;
pub(crate) mod logins;
pub(crate) mod opk;
pub(crate) mod policy;
pub(crate) mod request;
pub(crate) mod role;
mod rotate;
pub(crate) mod temporary;
pub(crate) mod users;

use std::{env, mem::ManuallyDrop, path::PathBuf};

pub(crate) use certificates::{
    ListArgs, LockArgs, OrderArgs, RevokeArgs, SignArgs, TokenArgs, UnlockArgs,
};
use clap::{Args, Parser, Subcommand};
pub(crate) use credentials::{ApiTokenCommand, IdentityArgs, SignInLinkArgs};
pub(crate) use custody::{KeySourceArgs, KeyType, PassphraseCommand};
pub(crate) use import::{ImportArgs, ImportSource};
pub(crate) use issuer::IssuerCommand;
pub(crate) use known_hosts::KnownHostsArgs;
pub(crate) use rotate::{NewKeyArgs, RotateCommand, TokenKeyArgs};

/// An SSH certificate authority whose revocation works
#[derive(Parser)]
#[command(name = "sshca-cli", version, max_term_width = 100, after_help = AFTER_HELP)]
pub(crate) struct Cli {
    #[command(flatten)]
    pub(crate) global: GlobalArgs,
    #[command(subcommand)]
    pub(crate) command: Command,
}

impl Cli {
    /// Exits on wrong usage.
    pub(crate) fn read() -> Self {
        // Freeing these piece by piece would be a measurable part of a signing.
        let mut whole = ManuallyDrop::new(<Self as clap::CommandFactory>::command());
        let mut narrow = ManuallyDrop::new(narrowed(&whole));
        let matches = narrow.try_get_matches_from_mut(env::args_os());
        // Help and errors speak of every command.
        let matches = matches.unwrap_or_else(|_| whole.get_matches_mut());
        let cli = <Self as clap::FromArgMatches>::from_arg_matches(&matches);
        let mut cli = cli.unwrap_or_else(|error| error.exit());
        let is_flag = |id| matches.value_source(id) == Some(clap::parser::ValueSource::CommandLine);
        cli.global.database.take_if(|url| url.is_empty());
        cli.global.dir_is_flag =
            is_flag("dir") || (is_flag("database") && cli.global.database.is_some());
        cli
    }
}

/// Only the commands whose names are among the arguments. clap copies the global options into
/// each command that it has, which for them all is a twentieth of the time of `sign`.
fn narrowed(whole: &clap::Command) -> clap::Command {
    let arguments: Vec<_> = env::args_os().collect();
    let is_named = |command: &&clap::Command| arguments.iter().any(|it| it == command.get_name());
    clap::Command::new("sshca-cli")
        .args(whole.get_arguments())
        .subcommands(whole.get_subcommands().filter(is_named))
        .subcommand_required(true)
}

const AFTER_HELP: &str = "Exit status: 0 done, 1 refused or failed, 2 wrong usage.";

#[derive(Args)]
#[command(next_help_heading = "Global options")]
pub(crate) struct GlobalArgs {
    /// The CA directory [default: $XDG_DATA_HOME/sshca]
    #[arg(long, global = true, env = "SSHCA_DIR")]
    pub(crate) dir: Option<PathBuf>,
    /// Whether `dir` or `database` is from the command line, rather than from a variable.
    #[arg(skip)]
    pub(crate) dir_is_flag: bool,
    /// The PostgreSQL database that holds the ledger, as postgres://USER@HOST/NAME
    #[arg(
        long,
        global = true,
        env = "SSHCA_DATABASE",
        hide_env_values = true,
        value_name = "URL"
    )]
    pub(crate) database: Option<String>,
    /// Read the database's password from this file [default: $PGPASSWORD]
    #[arg(
        long,
        global = true,
        env = "SSHCA_DATABASE_PASSWORD_FILE",
        value_name = "FILE"
    )]
    pub(crate) database_password_file: Option<PathBuf>,
    /// Work through this portal [default: $SSHCA_PORTAL, else the one that `login` saved]
    #[arg(long, global = true, value_name = "URL")]
    pub(crate) portal: Option<String>,
    /// Trust these PEM certificates for the portal's TLS, instead of the system's
    #[arg(long, global = true, env = "SSHCA_PORTAL_CA_FILE", value_name = "FILE")]
    pub(crate) portal_ca_file: Option<PathBuf>,
    /// Read an API token for the portal from this file [default: $SSHCA_TOKEN, else the login]
    #[arg(long, global = true, value_name = "FILE")]
    pub(crate) token_file: Option<PathBuf>,
    /// Read the passphrase of the CA's keys from this file [default: ask]
    #[arg(
        long,
        global = true,
        env = "SSHCA_PASSPHRASE_FILE",
        hide_env_values = true,
        value_name = "FILE"
    )]
    pub(crate) passphrase_file: Option<PathBuf>,
    /// Read the PIN of a PKCS#11 token from this file [default: ask]
    #[arg(
        long,
        global = true,
        env = "SSHCA_PIN_FILE",
        hide_env_values = true,
        value_name = "FILE"
    )]
    pub(crate) pin_file: Option<PathBuf>,
    /// Print results as JSON
    #[arg(long, global = true)]
    pub(crate) json: bool,
}

// Building every command's arguments would take a fifth of the time of `sign`.
#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Make a new CA
    Init(InitArgs),
    /// Sign in to a portal, get a certificate and load it into ssh-agent
    Login(login::LoginArgs),
    /// Revoke what login got, and remove it from this machine
    Logout(login::LogoutArgs),
    /// Show who the portal says you are, with your groups, certificates, tokens and access
    Whoami,
    /// Log in with an OpenID provider as the only authority, as opkssh does
    #[command(subcommand)]
    Opk(opk::OpkCommand),
    /// Sign public keys, writing KEY-cert.pub beside each
    Sign(SignArgs),
    /// List certificates, newest first
    List(ListArgs),
    /// Show a certificate or a key, and what the CA knows of it
    Show(ShowArgs),
    /// Revoke a certificate, ban a key or lock a user
    Revoke(RevokeArgs),
    /// Revoke all that a user holds, and issue them nothing until `unlock`
    Lock(LockArgs),
    /// Let a locked user have certificates again
    Unlock(UnlockArgs),
    /// Print a one-time token for one key, account, host and service
    Token(TokenArgs),
    #[command(flatten)]
    Temporary(temporary::TemporaryCommand),
    /// Log in to a server with a temporary key, and revoke it afterwards
    Connect(Box<connect::ConnectArgs>),
    /// Write a freshly signed bundle where hosts can fetch it
    Publish(PublishArgs),
    /// Show the pin, the issuers, and whether hosts have the latest bundle
    Status,
    /// Add, rotate, retire and revoke the keys that sign certificates
    #[command(subcommand)]
    Issuer(IssuerCommand),
    /// Manage the policies that certificates are signed under
    #[command(subcommand)]
    Role(role::RoleCommand),
    /// List the users, or show one with their identities, groups, certificates, tokens and access
    Users(users::UsersArgs),
    /// Correct which user a SCIM user is
    #[command(subcommand)]
    Scim(users::ScimCommand),
    /// See and change which user each single sign-on identity is
    #[command(subcommand)]
    Identity(identity::IdentityCommand),
    /// Print the known_hosts lines that make clients trust host certificates
    KnownHosts(KnownHostsArgs),
    /// Get and renew this host's certificates through a portal
    #[command(subcommand)]
    Host(host::HostCommand),
    /// Decide who may use which account on which hosts, and ask who can
    #[command(subcommand)]
    Policy(policy::PolicyCommand),
    /// Ask for access for a time, and approve, deny or end such requests
    #[command(subcommand)]
    Request(request::RequestCommand),
    /// List, approve, label and remove the hosts that ask the portal
    Hosts(hosts::HostsArgs),
    /// Manage the tokens that enrol hosts at the portal with no approval
    #[command(subcommand)]
    JoinToken(hosts::JoinTokenCommand),
    /// Replace the root key or the token key
    #[command(subcommand)]
    Rotate(RotateCommand),
    /// Inspect or rebuild the revocation list
    #[command(subcommand)]
    Krl(KrlCommand),
    /// Take over the certificates, KRL or records of a CA that ran elsewhere
    Import(ImportArgs),
    /// Manage the tokens with which programs call the portal
    #[command(subcommand)]
    ApiToken(ApiTokenCommand),
    /// Print a link that signs somebody in to the portal once
    SignInLink(SignInLinkArgs),
    /// Show who was logged in where and who is now, and end a login
    Logins(Box<logins::LoginsArgs>),
    /// Show who did what, when and why, newest first
    Audit(AuditArgs),
    /// Write the whole CA, private keys included, to one file
    Backup(backup::BackupArgs),
    /// Bring a CA back from a backup, into a directory that has none
    Restore(backup::RestoreArgs),
    /// Let the CA sign again, when its clock is right and far from when it was last used
    ConfirmClock,
    /// End the warning that the ledger went back in time, once you have dealt with what it lists
    ConfirmRecovery,
    /// Move the ledger into the PostgreSQL database of --database, or back out
    MoveLedger(backup::MoveLedgerArgs),
    /// Print every certificate record or audit entry as JSON lines or CSV
    Export(backup::ExportArgs),
    /// Show or change the CA's settings
    #[command(subcommand)]
    Config(backup::ConfigCommand),
    /// Set, change or remove the passphrase of the CA's keys
    #[command(subcommand)]
    Passphrase(PassphraseCommand),
    #[command(flatten)]
    Manual(sshca_manual::ManualCommand),
}

#[derive(Args)]
pub(crate) struct InitArgs {
    /// A name for the first issuer
    #[arg(long)]
    pub(crate) name: Option<sshca_authority::IssuerName>,
    /// Protect the CA's keys with a passphrase; --passphrase-file implies this
    #[arg(long, conflicts_with = "unprotected")]
    pub(crate) encrypt: bool,
    /// The first serial to issue [default: 1; with an existing key, one clear of its old serials]
    #[arg(long, value_name = "N")]
    pub(crate) next_serial: Option<std::num::NonZeroU64>,
    #[command(flatten)]
    pub(crate) issuer: KeySourceArgs,
}

#[derive(Args)]
pub(crate) struct ShowArgs {
    /// A certificate or key file, a serial, or an ID from `list`
    #[arg(value_name = "FILE|SERIAL|ID")]
    pub(crate) subject: PathBuf,
    /// Print only the certificate's line, to save it again
    #[arg(long)]
    pub(crate) certificate: bool,
}

#[derive(Args)]
pub(crate) struct PublishArgs {
    /// Gets ssh/bundle, ssh/ca and ssh/revoked, none of them secret
    #[arg(value_name = "DIR")]
    pub(crate) target: PathBuf,
    /// Also write ssh/policy, which shows users, groups and rules to whoever can read DIR; later
    /// runs keep it current
    #[arg(long)]
    pub(crate) with_policy: bool,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum KrlCommand {
    /// Show what a KRL revokes
    Show {
        /// Any KRL file [default: the CA's]
        file: Option<PathBuf>,
    },
    /// Say whether keys or certificates are revoked; exit 1 if any is
    Check {
        /// Certificate or key files
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Any KRL file [default: the CA's]
        #[arg(long, value_name = "FILE")]
        krl: Option<PathBuf>,
    },
    /// Make the KRL and the bundle again from every record in the ledger
    Rebuild,
    /// Shrink the bundle: stop listing long-expired certificates as ones whose logins are ended
    Prune {
        /// Only those that both expired and were revoked longer ago than this
        #[arg(long, value_name = "DURATION", default_value = "30d", value_parser = sshca_formats::time::parse_duration)]
        older_than: std::time::Duration,
    },
}

#[derive(Args)]
pub(crate) struct AuditArgs {
    #[command(subcommand)]
    pub(crate) command: Option<backup::AuditCommand>,
    /// Only entries by or about this user
    #[arg(long)]
    pub(crate) user: Option<String>,
    /// Only entries about this certificate
    #[arg(long)]
    pub(crate) serial: Option<u64>,
    /// Only entries about this key
    #[arg(long, value_name = "FILE|SHA256:…")]
    pub(crate) key: Option<PathBuf>,
    /// Only entries from this time on, such as 2h, yesterday or 2027-01-31 (in UTC)
    #[arg(long, value_name = "TIME")]
    pub(crate) since: Option<String>,
    /// Only entries up to this time; a date counts in full
    #[arg(long, value_name = "TIME")]
    pub(crate) until: Option<String>,
    /// Only entries with this action, such as sign or revoke-user; may be repeated
    #[arg(long, value_name = "ACTION", value_delimiter = ',')]
    pub(crate) action: Vec<String>,
    #[command(flatten)]
    pub(crate) page: PageArgs,
}

#[derive(Args)]
pub(crate) struct PageArgs {
    /// Show at most this many [default: all]
    #[arg(long, value_name = "N")]
    pub(crate) limit: Option<u64>,
    /// Skip this many first
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) offset: u64,
}

#[cfg(test)]
mod tests {
    use clap::{Command, CommandFactory};

    /// Deferred arguments come last, so a doc comment on their struct would replace the summary.
    fn assert_summaries_stay(listed: &Command, built: &Command) {
        assert_eq!(built.get_about(), listed.get_about());
        for child in listed.get_subcommands() {
            assert_summaries_stay(child, built.find_subcommand(child.get_name()).unwrap());
        }
    }

    #[test]
    fn each_command_keeps_its_summary() {
        let mut built = super::Cli::command();
        built.build();
        assert_summaries_stay(&super::Cli::command(), &built);
    }
}
