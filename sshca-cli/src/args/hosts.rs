//! The arguments of the commands that let hosts into the portal.

use std::time::Duration;

use clap::{Args, Subcommand};
use sshca_authority::Host;
use sshca_formats::{HostName, time::parse_duration};

use super::{PageArgs, policy::LabelArgs};

#[derive(Args)]
pub(crate) struct HostsArgs {
    #[command(subcommand)]
    pub(crate) command: Option<HostsCommand>,
    /// List only the hosts in this group
    #[arg(long)]
    pub(crate) group: Option<String>,
    #[command(flatten)]
    pub(crate) page: PageArgs,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum HostsCommand {
    /// Enrol the host that shows this code
    Approve {
        /// The code that the host shows
        code: String,
        /// Its name [default: the one that it claims]
        #[arg(long, value_name = "HOST")]
        name: Option<HostName>,
        /// Its group, which access rules go by [default: default, whatever it claims]
        #[arg(long)]
        group: Option<String>,
        #[command(flatten)]
        labels: LabelArgs,
        /// Take the place, and by default the group and labels, of the host that has this name
        #[arg(long)]
        replace: bool,
    },
    /// Turn away the host that shows this code
    Deny {
        /// The code that the host shows
        code: String,
    },
    /// Give a host labels, by which the access policy chooses hosts; its other labels stay
    Label {
        /// The name that it is enrolled under
        name: HostName,
        /// Labels such as env=prod; the label group is the host's group
        #[arg(value_name = "KEY=VALUE", required_unless_present = "remove")]
        labels: Vec<String>,
        /// Take this label away; may be repeated
        #[arg(long, value_name = "KEY")]
        remove: Vec<String>,
        /// Go on although the policy would then let nobody reach the host
        #[arg(long)]
        force: bool,
    },
    /// Forget a host; its tokens stop working at once
    Remove {
        /// The name that it is enrolled under
        name: HostName,
        /// Why, for the audit trail
        #[arg(long)]
        reason: Option<String>,
    },
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum JoinTokenCommand {
    /// Make a token and print it; it cannot be shown again
    Create {
        /// The group that its hosts join
        #[arg(long, default_value = Host::DEFAULT_GROUP)]
        group: String,
        #[command(flatten)]
        labels: LabelArgs,
        /// A name that its hosts may take, with * for any text without a dot; repeat it for more
        /// [default: any free name]
        #[arg(long = "name", value_name = "PATTERN")]
        names: Vec<String>,
        /// How many hosts it enrols
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
        uses: u32,
        /// How long it is valid, at most 365d
        #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "1d")]
        validity: Duration,
    },
    /// List the tokens that still work, newest first
    List,
    /// End a token at once; the hosts that it enrolled stay
    Revoke {
        /// Its id, as `list` shows it
        id: String,
        /// Why, for the audit trail
        #[arg(long)]
        reason: Option<String>,
    },
}
