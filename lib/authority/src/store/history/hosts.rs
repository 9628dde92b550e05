//! How far each host's history has come, and when the host was last heard.

use serde::{Deserialize, Serialize};
use sshca_formats::{HostName, history::HistoryId};

use super::HistoryTransaction;
use crate::{
    model::{Error, Result},
    store::value::{Insert, Row, values},
};

const COLUMNS: &str = "host, heard_at, silent_after, problem";

const HOST: Insert = Insert {
    table: "history_hosts",
    columns: "host, first_heard_at, heard_at, silent_after, problem, progress",
    ending: "ON CONFLICT (host) DO UPDATE SET heard_at = excluded.heard_at, silent_after = excluded.silent_after, \
        problem = excluded.problem, progress = excluded.progress, removed = 0, \
        first_heard_at = CASE history_hosts.removed WHEN 1 THEN excluded.first_heard_at ELSE history_hosts.first_heard_at END, \
        past_problem = COALESCE(history_hosts.problem, history_hosts.past_problem), past_problem_until = \
        CASE WHEN history_hosts.problem IS NULL THEN history_hosts.past_problem_until ELSE excluded.heard_at END",
};

pub(crate) struct ReportingHost {
    pub(crate) name: HostName,
    pub(crate) heard_at: u64,
    pub(crate) silent_after: u64,
    pub(crate) problem: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct HostProgress {
    /// The one that was used last comes last.
    pub(crate) streams: Vec<StreamProgress>,
    /// The day in UTC, counted from 1970, that the next two are about.
    pub(crate) day: u64,
    pub(crate) stored_today: u64,
    /// The entry that counts what was over the daily limit.
    pub(crate) gap_today: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StreamProgress {
    pub(crate) id: HistoryId,
    /// The number of the first event that is not stored yet.
    pub(crate) next: u64,
    /// The latest time of those that are.
    pub(crate) latest: u64,
}

impl HistoryTransaction<'_> {
    pub(crate) fn progress_of(&self, hosts: &[HostName]) -> Result<Vec<(HostName, HostProgress)>> {
        let sql = "SELECT host, progress FROM history_hosts WHERE host IN";
        self.0.rows_among(sql, hosts, |row| {
            let (host, json) = (row.next()?, row.next::<String>()?);
            Ok((host, serde_json::from_str(&json).map_err(Error::damaged)?))
        })
    }

    /// At most once for a host in one transaction.
    pub(crate) fn store_host(&self, host: &ReportingHost, progress: &HostProgress) -> Result<()> {
        let json = serde_json::to_string(progress).map_err(Error::damaged)?;
        let problem = host.problem.as_ref();
        let row = values![
            &host.name,
            host.heard_at,
            host.heard_at,
            host.silent_after,
            problem,
            json
        ];
        self.0.insert(&HOST, row)
    }

    pub(crate) fn reporting_hosts(&self, hosts: &[HostName]) -> Result<Vec<ReportingHost>> {
        let sql = format!("SELECT {COLUMNS} FROM history_hosts WHERE removed = 0 AND host IN");
        self.0.rows_among(&sql, hosts, read_host)
    }

    pub(crate) fn all_reporting_hosts(&self) -> Result<Vec<ReportingHost>> {
        let sql = format!("SELECT {COLUMNS} FROM history_hosts WHERE removed = 0");
        self.0.rows(&sql, &[], read_host)
    }

    pub(crate) fn mark_removed(&self, host: &HostName) -> Result<()> {
        let sql = "UPDATE history_hosts SET removed = 1 WHERE host = ?1";
        self.0.execute(sql, values![host]).map(drop)
    }
}

fn read_host(row: &mut Row) -> Result<ReportingHost> {
    Ok(ReportingHost {
        name: row.next()?,
        heard_at: row.next()?,
        silent_after: row.next()?,
        problem: row.next()?,
    })
}
