//! The arguments of `request`.

use std::time::Duration;

use clap::{Args, Subcommand};
use sshca_formats::{HostName, time::parse_duration};

#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum RequestCommand {
    /// List the rules under which you may ask for access
    Rules,
    /// Ask for a rule's access for a time
    Create(CreateArgs),
    /// List your requests and those that you may decide, newest first
    List {
        /// Only those that are pending or active
        #[arg(long)]
        open: bool,
        /// Show at most this many
        #[arg(long, value_name = "N", default_value_t = 100)]
        limit: u64,
        /// Skip this many first
        #[arg(long, value_name = "N", default_value_t = 0)]
        offset: u32,
    },
    /// Show exactly what a request gives, and where it stands
    Show {
        /// The request's ID
        #[arg(value_parser = parse_id)]
        id: String,
        /// Wait for the answer; exit 0 only if the access is then in force
        #[arg(long)]
        wait: bool,
    },
    /// Approve somebody else's request
    Approve(StepArgs),
    /// Refuse a pending request
    Deny(StepArgs),
    /// Withdraw a pending request, or end an active one and its logins
    End(StepArgs),
}

#[derive(Args)]
pub(crate) struct CreateArgs {
    /// A rule from `request rules`
    pub(crate) rule: String,
    /// For how long, from its approval, such as 30m or 2h
    #[arg(long = "for", value_name = "DURATION", value_parser = parse_duration)]
    pub(crate) duration: Duration,
    /// Why, for the approvers and the audit trail
    #[arg(long)]
    pub(crate) reason: String,
    /// Only this one of the rule's hosts; may be repeated [default: all of them]
    #[arg(long = "host", value_name = "HOST")]
    pub(crate) hosts: Vec<HostName>,
    /// Wait for the answer; exit 0 only if the access is then in force
    #[arg(long)]
    pub(crate) wait: bool,
}

#[derive(Args)]
pub(crate) struct StepArgs {
    /// The request's ID
    #[arg(value_parser = parse_id)]
    pub(crate) id: String,
    /// Why, for the other side and the audit trail
    #[arg(long)]
    pub(crate) reason: Option<String>,
}

/// It becomes part of an address, beside `rules`.
fn parse_id(text: &str) -> Result<String, &'static str> {
    let is_word = (1..=64).contains(&text.len())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    let id = (is_word && text != "rules").then(|| text.to_owned());
    id.ok_or("an ID is eight letters and digits; see `sshca-cli request list`")
}
