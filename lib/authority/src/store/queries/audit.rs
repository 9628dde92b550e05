//! Storing the audit trail.

use std::collections::BTreeSet;

use sshca_formats::{AuditHead, time::DAY};

use super::search::Conditions;
use crate::{
    model::{AuditEntry, AuditFilter, Result},
    store::{
        engine::Transaction,
        value::{Insert, Row, ordered, values},
    },
};

const COLUMNS: &str = "sequence, time, actor, via, action, outcome, user_name, serial, fingerprint, detail, reason, hash";

/// The first and last entry of the days `?1` to `?2`. Clocks go back, so entries are not in the
/// order of their times, and each day that has any is asked: three steps in `audit_by_day`.
const SPAN_OF_DAYS: &str = "
    WITH RECURSIVE days (number) AS (
        SELECT (SELECT time / 86400 FROM audit WHERE time / 86400 >= ?1 ORDER BY time / 86400 LIMIT 1)
        UNION ALL
        SELECT (SELECT time / 86400 FROM audit WHERE time / 86400 > number ORDER BY time / 86400 LIMIT 1)
        FROM days WHERE number < ?2
    )
    SELECT
        MIN((SELECT sequence FROM audit WHERE time / 86400 >= number ORDER BY time / 86400, sequence LIMIT 1)),
        MAX((SELECT sequence FROM audit WHERE time / 86400 <= number ORDER BY time / 86400 DESC, sequence DESC LIMIT 1))
    FROM days WHERE number <= ?2";

/// What the next entry follows.
pub(crate) struct TrailEnd {
    /// It passes any row that was slipped in, which must not be able to block a revocation.
    pub(crate) sequence: u64,
    pub(crate) hash: String,
    /// The time of the last entry or bundle, unless the clock had jumped by then.
    pub(crate) trusted_time: u64,
}

impl Transaction<'_> {
    /// The last entry's sequence number and hash; 0 and nothing before the first.
    pub(crate) fn audit_head(&self) -> Result<(u64, String)> {
        let mut last = self.rows("SELECT audit_sequence, audit_hash FROM ca", &[], |row| {
            Ok((row.next()?, row.next()?))
        })?;
        Ok(last.pop().unwrap_or_default())
    }

    pub(crate) fn trail_end(&self) -> Result<TrailEnd> {
        let sql = "SELECT audit_sequence, (SELECT COALESCE(MAX(sequence), 0) FROM audit), audit_hash, trusted_time FROM ca";
        self.row(sql, &[], |row| {
            let (recorded, highest): (u64, u64) = (row.next()?, row.next()?);
            Ok(TrailEnd {
                sequence: recorded.max(highest),
                hash: row.next()?,
                trusted_time: row.next()?,
            })
        })
    }

    pub(crate) fn set_trail_end(&self, end: &TrailEnd) -> Result<()> {
        let sql = "UPDATE ca SET audit_sequence = ?1, audit_hash = ?2, trusted_time = ?3";
        self.execute(sql, values![end.sequence, &end.hash, end.trusted_time])
            .map(drop)
    }

    pub(crate) fn insert_audit_entry(&self, entry: &AuditEntry) -> Result<()> {
        self.insert(
            &Insert {
                table: "audit",
                columns: COLUMNS,
                ending: "",
            },
            values![
                entry.sequence,
                entry.time,
                &entry.actor,
                &entry.via,
                &entry.action,
                &entry.outcome,
                entry.user.as_ref(),
                entry.serial,
                entry.fingerprint.as_ref(),
                &entry.detail,
                entry.reason.as_ref(),
                &entry.hash,
            ],
        )?;

        Ok(())
    }

    pub(crate) fn has_audit_entry(&self, head: &AuditHead) -> Result<bool> {
        self.exists(
            "SELECT 1 FROM audit WHERE sequence = ?1 AND hash = ?2",
            values![head.sequence, &head.hash],
        )
    }

    /// Oldest first.
    pub(crate) fn for_each_audit_entry(
        &self,
        after: Option<u64>,
        mut visit: impl FnMut(AuditEntry) -> Result<()>,
    ) -> Result<()> {
        let mut conditions = Conditions::default();
        conditions.and("sequence > ?", after);
        let filter = conditions.filter();
        self.for_each_row(
            &format!("SELECT {COLUMNS} FROM audit {filter} ORDER BY sequence"),
            &conditions.parameters,
            |row| visit(read_entry(row)?),
        )
    }

    /// Each time that a host was approved, relabelled or removed, oldest first.
    pub(crate) fn for_each_host_change(
        &self,
        mut visit: impl FnMut(AuditEntry) -> Result<()>,
    ) -> Result<()> {
        let mut conditions = Conditions::default();
        conditions.and("outcome = ?", Some("ok"));
        let actions = ["host-approve", "host-label", "host-remove"].into_iter();
        let source = of_each_action(&mut conditions, actions, "sequence", u64::MAX);
        let sql = format!("SELECT {COLUMNS} FROM {source} ORDER BY sequence");
        self.for_each_row(&sql, &conditions.parameters, |row| visit(read_entry(row)?))
    }

    /// The first `count` entries after `after`, oldest first.
    pub(crate) fn audit_entries_after(
        &self,
        after: Option<u64>,
        count: u64,
    ) -> Result<Vec<AuditEntry>> {
        let mut conditions = Conditions::default();
        conditions.and("sequence > ?", after);
        let filter = conditions.filter();
        self.rows(
            &format!("SELECT {COLUMNS} FROM audit {filter} ORDER BY sequence LIMIT {count}"),
            &conditions.parameters,
            read_entry,
        )
    }

    pub(crate) fn audit_entries(&self, filter: &AuditFilter) -> Result<Vec<AuditEntry>> {
        let mut conditions = Conditions::default();
        conditions.and(
            "(LOWER(user_name) = LOWER(?) OR LOWER(actor) = LOWER(?))",
            filter.user.as_ref(),
        );
        conditions.and("serial = ?", filter.serial);
        conditions.and("fingerprint = ?", filter.fingerprint.as_ref());
        if filter.since.is_some() || filter.until.is_some() {
            let Some((first, last)) = self.audit_span(filter)? else {
                return Ok(Vec::new());
            };
            conditions.and("sequence >= ?", Some(first));
            conditions.and("sequence <= ?", Some(last));
            conditions.and("time >= ?", filter.since.map(ordered));
            conditions.and("time <= ?", filter.until.map(ordered));
        }
        let mut source = "audit".to_owned();
        if !filter.actions.is_empty() {
            let count = filter
                .limit
                .unwrap_or(u64::MAX)
                .saturating_add(filter.offset);
            let actions = filter.actions.iter().map(String::as_str);
            source = of_each_action(&mut conditions, actions, "sequence DESC", count);
        }
        let clauses = conditions.page("sequence", filter.limit, filter.offset);
        self.rows(
            &format!("SELECT {COLUMNS} FROM {source} {clauses}"),
            &conditions.parameters,
            read_entry,
        )
    }

    /// The first entry past `after` in which one of `actions` was not refused.
    pub(crate) fn next_success(&self, actions: &[&str], after: u64) -> Result<Option<AuditEntry>> {
        let mut conditions = Conditions::default();
        conditions.and("outcome = 'ok' AND sequence > ?", Some(after));
        let source = of_each_action(&mut conditions, actions.iter().copied(), "sequence", 1);
        let sql = format!("SELECT {COLUMNS} FROM {source} ORDER BY sequence LIMIT 1");
        Ok(self.rows(&sql, &conditions.parameters, read_entry)?.pop())
    }

    pub(crate) fn has_audit_action(&self, action: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM audit WHERE action = ?1 LIMIT 1";
        self.exists(sql, values![action])
    }

    /// Two sequence numbers between which all the entries of the filter's times lie.
    fn audit_span(&self, filter: &AuditFilter) -> Result<Option<(u64, u64)>> {
        let (since, until) = (filter.since.unwrap_or(0), filter.until.unwrap_or(u64::MAX));
        self.row(SPAN_OF_DAYS, values![since / DAY, until / DAY], |row| {
            Ok(Option::zip(row.next()?, row.next()?))
        })
    }
}

/// A table of the first `count` entries of each action. With `action IN (…)`, the engines would
/// sort all of a common action, or read the whole trail for a rare one.
fn of_each_action<'a>(
    conditions: &mut Conditions,
    actions: impl Iterator<Item = &'a str>,
    order: &str,
    count: u64,
) -> String {
    let (filter, count) = (conditions.filter(), conditions.bind(ordered(count)));
    let joint = if filter.is_empty() { "WHERE" } else { "AND" };
    let parts = BTreeSet::from_iter(actions).into_iter().map(|action| {
        let action = conditions.bind(action.into());
        format!("SELECT * FROM (SELECT {COLUMNS} FROM audit {filter} {joint} action = {action} ORDER BY {order} LIMIT {count}) AS one")
    });
    format!("({}) AS chosen", Vec::from_iter(parts).join(" UNION ALL "))
}

fn read_entry(row: &mut Row) -> Result<AuditEntry> {
    Ok(AuditEntry {
        sequence: row.next()?,
        time: row.next()?,
        actor: row.next()?,
        via: row.next()?,
        action: row.next()?,
        outcome: row.next()?,
        user: row.next()?,
        serial: row.next()?,
        fingerprint: row.next()?,
        detail: row.next()?,
        reason: row.next()?,
        hash: row.next()?,
    })
}
