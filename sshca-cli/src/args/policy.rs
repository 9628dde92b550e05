//! The arguments of `policy`.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use sshca_formats::{HostName, time::Moment};
use sshca_policy::Labels;

use super::logins::moment;
use crate::failure::{Failure, Outcome};

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum PolicyCommand {
    /// Run a policy file's tests, show who gains and loses access, and make it the policy
    Apply(ApplyArgs),
    /// Print the policy file that is in force, or an earlier one
    Show {
        /// The version [default: the newest]
        #[arg(value_name = "VERSION")]
        version: Option<u64>,
        /// Print how it differs from the version before
        #[arg(long)]
        diff: bool,
    },
    /// List who applied each version, when and why
    History {
        /// Show at most this many, newest first
        #[arg(long, value_name = "N", default_value_t = 100)]
        limit: u64,
        /// Skip this many first
        #[arg(long, value_name = "N", default_value_t = 0)]
        offset: u64,
    },
    /// Show which hosts enforce the policy, and what in it binds nobody
    Status {
        /// Sum up what observing hosts would have refused from this time on, such as 2h or
        /// 2027-01-31 [default: 7d]
        #[arg(long, value_name = "TIME", value_parser = moment)]
        since: Option<Moment>,
    },
    /// Report who could log in during a period, who did, and which rights nobody used
    Review(ReviewArgs),
    /// Say whether a login is allowed, and by which rule; exit 1 if it is refused
    #[command(override_usage = "sshca-cli policy check [OPTIONS] [USER] ACCOUNT@HOST")]
    Check {
        /// The user, who is you unless one is named, and then ACCOUNT@HOST
        #[arg(value_name = "[USER] ACCOUNT@HOST", num_args = 1..=2, required = true)]
        login: Vec<String>,
        #[command(flatten)]
        labels: LabelArgs,
        /// Ask about sudo on that account
        #[arg(long)]
        sudo: bool,
    },
    /// List who can reach a host, or the hosts with some labels, and as which accounts
    Who {
        /// The host [default: every registered host that has the labels]
        host: Option<HostName>,
        #[command(flatten)]
        labels: LabelArgs,
    },
    /// List the hosts and accounts that you may use
    Access {
        /// Another user, for an administrator
        #[arg(long)]
        user: Option<String>,
    },
    /// List the UIDs of the accounts that hosts make for people
    Uids {
        /// Only this user's
        #[arg(long)]
        user: Option<String>,
    },
    /// Choose a user's UID, for example to match existing files
    SetUid {
        /// The user, who need not have signed in yet
        user: String,
        /// A number from 1000 on, inside the policy's uid-range or not
        uid: u32,
        /// Take a UID that another user had earlier
        #[arg(long)]
        force: bool,
    },
    /// Print a policy made from the rules in portal.toml, or from a host's principals files
    Import(ImportArgs),
}

#[derive(Args)]
pub(crate) struct ApplyArgs {
    /// The policy file, or - for standard input
    #[arg(required_unless_present = "from_history")]
    pub(crate) file: Option<PathBuf>,
    /// Apply this earlier version again, in place of a file
    #[arg(long, value_name = "VERSION", conflicts_with = "file")]
    pub(crate) from_history: Option<u64>,
    /// Show what would change, and change nothing; exit 1 if it would be refused
    #[arg(long)]
    pub(crate) dry_run: bool,
    /// The version that you have seen. Other administrators' changes up to it may be overwritten,
    /// and a later version is not replaced
    #[arg(long, value_name = "VERSION")]
    pub(crate) replaces: Option<u64>,
    /// Go on although nobody could reach a host afterwards, or plain-principals is turned off
    #[arg(long)]
    pub(crate) force: bool,
    /// Why, for the history and the audit trail
    #[arg(long)]
    pub(crate) reason: Option<String>,
}

#[derive(Args)]
pub(crate) struct ReviewArgs {
    /// From this time, such as 30d or 2027-01-01; days are in UTC [default: 90 days before the end]
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub(crate) since: Option<Moment>,
    /// Up to this time; a date includes its whole day [default: now]
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub(crate) until: Option<Moment>,
    /// Only this host; may be repeated [default: every host that has the labels]
    #[arg(long = "host", value_name = "HOST")]
    pub(crate) hosts: Vec<HostName>,
    #[command(flatten)]
    pub(crate) labels: LabelArgs,
    /// Print CSV
    #[arg(long)]
    pub(crate) csv: bool,
}

#[derive(Args)]
pub(crate) struct ImportArgs {
    /// The portal's configuration [default: the running portal's with --portal, else
    /// /etc/sshca/portal.toml]
    #[arg(value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
    /// A directory of AuthorizedPrincipalsFiles, each named after its account
    #[arg(long, value_name = "DIR", conflicts_with = "config")]
    pub(crate) principals: Option<PathBuf>,
    /// The host that those files are from [default: this machine's name]
    #[arg(long, requires = "principals")]
    pub(crate) host: Option<HostName>,
}

#[derive(Args)]
pub(crate) struct LabelArgs {
    /// A label of the host, such as env=prod; may be repeated
    #[arg(long = "label", value_name = "KEY=VALUE")]
    pairs: Vec<String>,
}

impl LabelArgs {
    pub(crate) fn labels(&self) -> Outcome<Labels> {
        Labels::parse(&self.pairs).map_err(Failure::usage)
    }
}
