//! Summing the history up, to hold it against the access policy.

use std::time::Duration;

use sshca_formats::{
    Fingerprint, HostName,
    history::{EventKind, Method},
};

use super::{HistoryTransaction, entries::word, open::LONG};
use crate::{
    model::Result,
    store::value::{Row, Value, ordered, placeholders_from, values},
};

const USE: &str =
    "host, kind, user_name, account, method, break_glass, would_refuse, rule, request";
const SUMS: &str = "COUNT(*), MAX(at), MAX(COALESCE(closed_at, 9223372036854775807))";

/// Logins or uses of sudo on one host that are alike.
pub(crate) struct UseRow {
    pub(crate) host: HostName,
    pub(crate) kind: EventKind,
    pub(crate) user: Option<String>,
    pub(crate) account: Option<String>,
    pub(crate) method: Option<Method>,
    pub(crate) break_glass: bool,
    pub(crate) would_refuse: bool,
    pub(crate) rule: Option<String>,
    pub(crate) request: Option<String>,
    pub(crate) count: u64,
    pub(crate) last: u64,
    /// For logins, when the last one ended. It is far ahead while one is open.
    pub(crate) open_until: u64,
}

/// The same for what an observing host would have refused.
pub(crate) struct ObservedRow {
    pub(crate) alike: UseRow,
    pub(crate) certificate: Option<(u64, Fingerprint)>,
    pub(crate) reason: Option<String>,
}

/// The hosts of one statement.
pub(crate) enum HostSlice<'a> {
    /// Every name after the first up to the second, so removed hosts too. `None` is no bound.
    Between(Option<&'a HostName>, Option<&'a HostName>),
    Among(&'a [HostName]),
}

impl HistoryTransaction<'_> {
    /// Has PostgreSQL give up on each later statement of this transaction after `limit`.
    pub(crate) fn limit_statements(&self, limit: Duration) -> Result<()> {
        self.0.limit_statements(limit)
    }

    /// Entries that were received before this time may have been removed.
    pub(crate) fn removed_before(&self) -> Result<u64> {
        (self.0).value("SELECT removed_before FROM history_state", &[])
    }

    pub(crate) fn first_reports(&self) -> Result<Vec<(HostName, u64)>> {
        let sql = "SELECT host, first_heard_at FROM history_hosts WHERE removed = 0";
        self.0.rows(sql, &[], |row| Ok((row.next()?, row.next()?)))
    }

    /// The hosts that had a problem until after `since`, with the last one and its end.
    pub(crate) fn past_problems(&self, since: u64) -> Result<Vec<(HostName, (String, u64))>> {
        self.0.rows(
            "SELECT host, past_problem, past_problem_until FROM history_hosts WHERE past_problem_until > ?1",
            values![ordered(since)],
            |row| Ok((row.next()?, (row.next()?, row.next()?))),
        )
    }

    /// The hosts that have gaps from `since` on, with the time of the last.
    pub(crate) fn last_gaps(&self, since: u64) -> Result<Vec<(HostName, u64)>> {
        self.0.rows(
            "SELECT host || '', MAX(at) FROM history_events WHERE kind = 'gap' AND at >= ?1 GROUP BY host || ''",
            values![ordered(since)],
            |row| Ok((row.next()?, row.next()?)),
        )
    }

    /// At most `limit` rows, for the period. [`Self::long_logins_at`] gives the rest.
    pub(crate) fn uses(
        &self,
        hosts: &HostSlice<'_>,
        (since, until): (u64, u64),
        limit: u64,
    ) -> Result<Vec<UseRow>> {
        let times = [since.saturating_sub(LONG), since, until, limit];
        let mut parameters = Vec::from(times.map(ordered));
        // Each form leads to the index of hosts, and to no other.
        let on_hosts = match hosts {
            HostSlice::Between(after, last) => {
                // No host's name has a tilde, which sorts after all that it can have.
                let bounds = [(after, ""), (last, "~")];
                parameters.extend(bounds.map(|(it, or)| it.map_or(or.into(), Value::from)));
                "host > ?5 AND host <= ?6 AND kind || ''".to_owned()
            }
            HostSlice::Among(names) => {
                parameters.extend(names.iter().map(Value::from));
                format!("host IN ({}) AND kind", placeholders_from(5, names.len()))
            }
        };
        let events = self.events_by("history_by_host");
        let sql = format!(
            "SELECT {USE}, {SUMS} FROM {events} WHERE {on_hosts} IN ('login', 'sudo') AND at >= ?1 AND at <= ?3 \
             AND (at >= ?2 OR kind || '' = 'login' AND COALESCE(closed_at, ?2) >= ?2) GROUP BY {USE} LIMIT ?4"
        );
        self.0.rows(&sql, &parameters, read_use)
    }

    /// The logins that were open at `time`, and began too long before it for [`Self::uses`].
    pub(crate) fn long_logins_at(&self, time: u64, limit: u64) -> Result<Vec<UseRow>> {
        let sql = format!(
            "SELECT {USE}, {SUMS} FROM history_events WHERE id IN (SELECT id FROM history_open WHERE opened_at < ?1 \
             UNION ALL SELECT id FROM history_long WHERE opened_at < ?1 AND closed_at >= ?2) GROUP BY {USE} LIMIT ?3"
        );
        let parameters = [time.saturating_sub(LONG), time, limit].map(ordered);
        self.0.rows(&sql, &parameters, read_use)
    }

    /// `None` if there are more than `limit` entries.
    pub(crate) fn observed(&self, since: u64, limit: u64) -> Result<Option<Vec<ObservedRow>>> {
        let events = self.events_by("history_of_would_refuse");
        let entries = format!(
            "FROM {events} WHERE would_refuse = 1 AND kind IN ('login', 'sudo') AND at >= ?1"
        );
        let count = format!("SELECT COUNT(*) FROM (SELECT 1 {entries} LIMIT ?2) AS found");
        let count: u64 = (self.0).value(&count, values![ordered(since), limit + 1])?;
        if count > limit {
            return Ok(None);
        }
        let more = "serial, fingerprint, reason";
        let sql = format!("SELECT {USE}, {SUMS}, {more} {entries} GROUP BY {more}, {USE}");
        let rows = self.0.rows(&sql, values![ordered(since)], |row| {
            Ok(ObservedRow {
                alike: read_use(row)?,
                certificate: row.next::<Option<_>>()?.zip(row.next()?),
                reason: row.next()?,
            })
        });
        rows.map(Some)
    }
}

fn read_use(row: &mut Row) -> Result<UseRow> {
    Ok(UseRow {
        host: row.next()?,
        kind: word(row.next()?)?,
        user: row.next()?,
        account: row.next()?,
        method: row.next::<Option<_>>()?.map(word).transpose()?,
        break_glass: row.next()?,
        would_refuse: row.next()?,
        rule: row.next()?,
        request: row.next()?,
        count: row.next()?,
        last: row.next()?,
        open_until: row.next()?,
    })
}
