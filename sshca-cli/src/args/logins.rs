//! The arguments of `logins`.

use std::{path::PathBuf, time::Duration};

use clap::{
    Args, Subcommand, ValueEnum,
    builder::{PossibleValuesParser, TypedValueParser},
};
use sshca_formats::{
    HostName,
    history::Method,
    time::{Moment, MomentError, parse_duration, parse_moment},
};

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct LoginsArgs {
    #[command(subcommand)]
    pub(crate) command: Option<LoginsCommand>,
    #[command(flatten)]
    pub(crate) search: SearchArgs,
}

const EXAMPLES: &str = "Examples:
  sshca-cli logins --open
  sshca-cli logins --host web1 --since yesterday
  sshca-cli logins --key stolen.pub --kind all --csv";

#[derive(Args, Default, PartialEq)]
pub(crate) struct SearchArgs {
    /// Only the logins that are open now
    #[arg(long, conflicts_with_all = ["kinds", "since", "until"])]
    pub(crate) open: bool,
    /// Only this person's
    #[arg(long)]
    pub(crate) user: Option<String>,
    /// Only on this host
    #[arg(long)]
    pub(crate) host: Option<HostName>,
    /// Only to this account
    #[arg(long)]
    pub(crate) account: Option<String>,
    /// Only with this key: its fingerprint, or a file with the key or its certificate
    #[arg(long)]
    pub(crate) key: Option<PathBuf>,
    /// From this time, such as 2h, yesterday or 2027-01-31; days are in UTC
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub(crate) since: Option<Moment>,
    /// Up to this time; a date includes its whole day
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub(crate) until: Option<Moment>,
    /// What to list; may be repeated [default: login]
    #[arg(long = "kind", value_name = "KIND", value_delimiter = ',')]
    pub(crate) kinds: Vec<Kind>,
    /// Only from this address
    #[arg(long, value_name = "ADDRESS")]
    pub(crate) from: Option<String>,
    /// Only what was opened in this way
    #[arg(long, value_parser = method())]
    pub(crate) method: Option<Method>,
    /// Only what no certificate of this CA opened
    #[arg(long)]
    pub(crate) without_certificate: bool,
    /// Only break-glass accounts
    #[arg(long)]
    pub(crate) break_glass: bool,
    /// Only what hosts that observe the policy would have refused
    #[arg(long)]
    pub(crate) would_refuse: bool,
    /// Only what this approved request allowed
    #[arg(long, value_name = "ID")]
    pub(crate) request: Option<String>,
    /// Show at most this many [default: 100 in a table, and all with --open, --json or --csv]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub(crate) limit: Option<u64>,
    /// Print CSV
    #[arg(long)]
    pub(crate) csv: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Kind {
    Login,
    Sudo,
    Refusal,
    Gap,
    All,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum LoginsCommand {
    /// Show one login in full, with its uses of sudo
    Show {
        /// Its ID, as `logins` shows it
        id: u64,
    },
    /// Close one login, and revoke nothing; the person can log in again
    End {
        /// Its ID, as `logins --open` shows it
        id: u64,
        /// Why, for the audit trail
        #[arg(long)]
        reason: Option<String>,
        /// How long to wait for its host to confirm it
        #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "15s")]
        wait: Duration,
    },
}

pub(crate) fn moment(text: &str) -> Result<Moment, MomentError> {
    parse_moment(text, sshca_system::now())
}

fn method() -> impl TypedValueParser<Value = Method> {
    let named = |name: String| Method::ALL.iter().copied().find(|it| it.name() == name);
    PossibleValuesParser::new(Method::ALL.iter().map(|it| it.name()))
        .try_map(move |name| named(name).ok_or("no such method"))
}
