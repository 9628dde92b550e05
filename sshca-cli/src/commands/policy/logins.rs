//! What `policy apply` and `policy status` say of the login history.

use sshca_authority::{EndedLogin, EndedLogins, Observed, ObservedGroup};
use sshca_formats::time::format_time;

use crate::{
    failure::Outcome,
    output::{self, counted},
};

/// `--json` names more.
const NAMED_LOGINS: usize = 20;
const NAMED_GROUPS: usize = 50;

pub(super) fn show_ended(ended: &EndedLogins, is_applied: bool) -> Outcome {
    let verb = if is_applied { "ends" } else { "would end" };
    if ended.count == 0 {
        output::line(format_args!(
            "This {verb} no open login that hosts have reported."
        ))?;
    } else {
        output::line(format_args!(
            "This {verb} {}:",
            counted(ended.count, "open login")
        ))?;
        let row = |EndedLogin { login, why, .. }: &EndedLogin| {
            let silent = if login.host_silent { " (silent)" } else { "" };
            [
                login.id.to_string(),
                or_dash(&login.user),
                or_dash(&login.account),
                format!("{}{silent}", login.host),
                format_time(login.at),
                why.clone(),
            ]
        };
        let header = ["ID", "USER", "ACCOUNT", "HOST", "OPENED", "WHY"];
        output::table(header, ended.first.iter().take(NAMED_LOGINS).map(row))?;
        show_rest(ended.count, NAMED_LOGINS)?;
    }
    match ended.unknown_hosts {
        0 => Ok(()),
        hosts => output::line(format_args!(
            "It is unknown for {} whose reports are missing or incomplete; `sshca-cli logins --open` says which.",
            counted(hosts, "enforcing host")
        )),
    }
}

pub(super) fn show_observed(observed: &Observed) -> Outcome {
    output::line("")?;
    output::line(format_args!(
        "What observing hosts would have refused since {}:",
        format_time(observed.since)
    ))?;
    let row = |it: &ObservedGroup| {
        [
            or_dash(&it.user),
            or_dash(&it.account),
            it.what().to_owned(),
            it.count.to_string(),
            it.hosts.to_string(),
            format_time(it.last),
            it.describe_now(),
            or_dash(&it.reason),
        ]
    };
    if !observed.groups.is_empty() {
        let header = [
            "USER",
            "ACCOUNT",
            "WHAT",
            "COUNT",
            "HOSTS",
            "LAST",
            "NOW",
            "REASON THEN",
        ];
        output::table(header, observed.groups.iter().take(NAMED_GROUPS).map(row))?;
        show_rest(observed.group_count, NAMED_GROUPS)?;
    }
    output::line(format_args!("In short, {}.", observed.conclusion()))
}

fn show_rest(count: u64, named: usize) -> Outcome {
    match count.saturating_sub(named as u64) {
        0 => Ok(()),
        more => output::line(format_args!("and {more} more; --json has a longer list")),
    }
}

fn or_dash(text: &Option<String>) -> String {
    text.as_deref().unwrap_or("-").to_owned()
}
