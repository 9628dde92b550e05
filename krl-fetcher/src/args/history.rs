//! The flags of `history`.

use clap::Args;
use sshca_formats::Fingerprint;
use sshca_formats::time::{Moment, MomentError, parse_moment};

#[derive(Args)]
pub(crate) struct HistoryArgs {
    /// Only the logins that are open now
    #[arg(long)]
    pub(crate) open: bool,

    /// Only this person's events
    #[arg(long, value_name = "USER")]
    pub(crate) user: Option<String>,

    /// Only the events of this account
    #[arg(long, value_name = "ACCOUNT")]
    pub(crate) account: Option<String>,

    /// Only the events of this key
    #[arg(long, value_name = "SHA256:…")]
    pub(crate) key: Option<Fingerprint>,

    /// Only events from this time on
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub(crate) since: Option<Moment>,

    /// Only events up to this time
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub(crate) until: Option<Moment>,

    /// Show at most this many events, the newest
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) limit: u32,
}

fn moment(text: &str) -> Result<Moment, MomentError> {
    parse_moment(text, sshca_system::now())
}
