//! Whether the history would show something that happened on a host.

use std::collections::HashMap;

use sshca_formats::{
    HostName,
    time::{DAY, HOUR, format_time},
};

use crate::{
    model::{Host, Result},
    store::{HistoryTransaction, ReportingHost},
};

/// A host that first reports this soon after it was registered has reported all along.
const SETTING_UP: u64 = HOUR;

/// What the history knows of its own holes, from some time on.
#[derive(Default)]
pub(super) struct Holes {
    heard: HashMap<HostName, ReportingHost>,
    first_reports: HashMap<HostName, u64>,
    last_gaps: HashMap<HostName, u64>,
    past_problems: HashMap<HostName, (String, u64)>,
    pub(super) removed_before: u64,
}

impl Holes {
    /// A gap is noted after the loss, or for a daily limit earlier on its day. So every gap from
    /// the day of `since` on counts.
    pub(super) fn read(tx: &HistoryTransaction<'_>, since: u64) -> Result<Self> {
        let heard = tx.all_reporting_hosts()?.into_iter();
        Ok(Self {
            heard: heard.map(|host| (host.name.clone(), host)).collect(),
            first_reports: tx.first_reports()?.into_iter().collect(),
            last_gaps: tx.last_gaps(since - since % DAY)?.into_iter().collect(),
            past_problems: tx.past_problems(since)?.into_iter().collect(),
            removed_before: tx.removed_before()?,
        })
    }

    /// When the first of these hosts first reported.
    pub(super) fn first_report<'a>(
        &self,
        hosts: impl Iterator<Item = &'a HostName>,
    ) -> Option<u64> {
        let times = hosts.filter_map(|it| self.first_reports.get(it));
        times.min().copied()
    }

    pub(super) fn is_silent(&self, host: &HostName, now: u64) -> bool {
        self.heard.get(host).is_none_or(|it| now > it.silent_after)
    }

    /// Whether a login may be open there without the history showing it.
    pub(super) fn hides_open_logins(&self, host: &HostName, now: u64) -> bool {
        self.is_silent(host, now) || self.heard.get(host).is_some_and(|it| it.problem.is_some())
    }

    /// Why the host's history of the period may be incomplete.
    pub(super) fn of_host(
        &self,
        host: &Host,
        (since, until): (u64, u64),
        now: u64,
    ) -> Option<String> {
        let name = &host.name;
        let (Some(heard), Some(&first)) = (self.heard.get(name), self.first_reports.get(name))
        else {
            return Some("it has never reported its logins".to_owned());
        };
        if self.is_silent(name, now) && heard.heard_at < until {
            let time = format_time(heard.heard_at);
            return Some(format!("it has been silent since {time}"));
        }
        let due = since.max(host.approved_at.saturating_add(SETTING_UP));
        if first > due {
            return Some(format!("it began to report at {}", format_time(first)));
        }
        let gap = self.last_gaps.get(name);
        let gap = gap.map(|time| format!("it lost events, as noted at {}", format_time(*time)));
        let past = self.past_problems.get(name).filter(|(_, end)| *end > due);
        let past = past.map(|(problem, end)| format!("until {}: {problem}", format_time(*end)));
        gap.or_else(|| heard.problem.clone()).or(past)
    }
}
