//! What a list of logins may lack: the hosts that do not report, and the events that were lost.

use askama::Template;
use sshca_authority::{HistoryCoverage, HistoryEntry, HistoryPage, UnknownHost};

use crate::web::{admin::host_address, logins::entry::whole, moment::Moment};

/// A longer list of hosts is folded.
const MAX_UNFOLDED: usize = 5;

#[derive(Template)]
#[template(path = "admin/logins/coverage.html")]
pub(in crate::web::admin) struct Coverage {
    /// Only the first page of a list has it.
    hosts: Option<HistoryCoverage>,
    gaps: Vec<HistoryEntry>,
    is_of_one_host: bool,
}

impl askama::filters::HtmlSafe for Coverage {}

impl Coverage {
    pub(in crate::web::admin) fn take(found: &mut HistoryPage, is_of_one_host: bool) -> Self {
        Self {
            hosts: found.hosts.take(),
            gaps: std::mem::take(&mut found.gaps),
            is_of_one_host,
        }
    }

    /// Whether an empty list means that nobody is in.
    pub(in crate::web::admin) fn is_whole(&self) -> bool {
        (self.hosts.as_ref()).is_some_and(|it| it.registered > 0 && it.unknown_count() == 0)
    }

    /// For a search of one host.
    pub(in crate::web::admin) fn unknown_host(&self) -> Option<&UnknownHost> {
        self.hosts.as_ref()?.unknown.first()
    }
}

pub(in crate::web::admin) fn state(host: &UnknownHost) -> &'static str {
    match host.heard_at {
        None => "never reported",
        Some(_) if host.silent => "silent",
        Some(_) => "incomplete",
    }
}

fn summary(hosts: &HistoryCoverage) -> String {
    let counts = [
        (hosts.silent, "silent"),
        (hosts.incomplete, "incomplete"),
        (hosts.never_reported, "never reported"),
    ];
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    Vec::from_iter(counts.map(|(count, state)| format!("{count} {state}"))).join(", ")
}

fn unnamed(hosts: &HistoryCoverage) -> u64 {
    (hosts.unknown_count()).saturating_sub(hosts.unknown.len() as u64)
}

fn is_short<T>(list: &[T]) -> bool {
    list.len() <= MAX_UNFOLDED
}
