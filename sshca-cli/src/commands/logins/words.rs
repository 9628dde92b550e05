//! The history's entries as tables.

use sshca_authority::HistoryEntry;
use sshca_formats::time::format_time;

use crate::{failure::Outcome, output};

pub(super) fn logins_table(logins: &[HistoryEntry]) -> Outcome {
    let header = [
        "ID", "OPENED", "USER", "ACCOUNT", "HOST", "FROM", "WITH", "RULE", "CLOSED",
    ];
    let row = |login: &HistoryEntry| {
        [
            login.id.to_string(),
            format_time(login.at),
            or_dash(&login.user),
            or_dash(&login.account),
            login.host.to_string(),
            or_dash(&login.from),
            login.describe_method(),
            login.describe_rule(),
            end(login),
        ]
    };
    output::table(header, logins.iter().map(row))
}

pub(super) fn events_table(entries: &[HistoryEntry]) -> Outcome {
    let header = [
        "ID", "TIME", "USER", "ACCOUNT", "HOST", "FROM", "WITH", "RULE", "WHAT",
    ];
    let row = |entry: &HistoryEntry| {
        [
            entry.id.to_string(),
            format_time(entry.at),
            or_dash(&entry.user),
            or_dash(&entry.account),
            entry.host.to_string(),
            or_dash(&entry.from),
            entry.describe_method(),
            entry.describe_rule(),
            entry.describe(),
        ]
    };
    output::table(header, entries.iter().map(row))
}

pub(super) fn end(login: &HistoryEntry) -> String {
    match (login.closed_at, &login.end_reason) {
        (Some(time), Some(reason)) => format!("{} ({reason})", format_time(time)),
        (Some(time), None) => format_time(time),
        (None, _) => login.describe_open().to_owned(),
    }
}

/// Such as `login 17 of alice as deploy on web1`.
pub(super) fn named(login: &HistoryEntry) -> String {
    let user = login.user.as_ref().map(|user| format!(" of {user}"));
    format!(
        "login {}{} as {} on {}",
        login.id,
        user.unwrap_or_default(),
        or_dash(&login.account),
        login.host
    )
}

fn or_dash(text: &Option<String>) -> String {
    text.as_deref().unwrap_or("-").to_owned()
}
