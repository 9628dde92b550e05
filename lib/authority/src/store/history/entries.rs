//! Storing, reading and removing the history's entries.

use std::collections::BTreeMap;

use serde::de::{DeserializeOwned, IntoDeserializer, value::Error as ValueError};
use sshca_formats::{
    history::{EventKind, Method},
    time::HOUR,
};

use super::HistoryTransaction;
use crate::{
    model::{Error, HistoryEntry, Result},
    store::value::{Insert, Row, ordered, values},
};

pub(super) const COLUMNS: &str = "id, kind, at, host, received_at, user_name, account, address, method, \
    break_glass, serial, key_id, fingerprint, rule, request, closed_at, end_reason, login, service, \
    target, would_refuse, reason, lost";

const ENTRY: Insert = Insert {
    table: "history_events",
    columns: COLUMNS,
    ending: "",
};

const HOURLY: Insert = Insert {
    table: "history_hours",
    columns: "hour, kind, entries",
    ending: "ON CONFLICT (hour, kind) DO UPDATE SET entries = history_hours.entries + excluded.entries",
};

impl HistoryTransaction<'_> {
    pub(super) fn events_by(&self, index: &str) -> String {
        self.0.indexed("history_events", index)
    }

    pub(crate) fn last_id(&self) -> Result<u64> {
        self.0.value("SELECT last_id FROM history_state", &[])
    }

    /// `entries` follow [`Self::last_id`], in the order of their IDs.
    pub(crate) fn insert_entries(&self, entries: &[HistoryEntry]) -> Result<()> {
        let Some(last) = entries.last() else {
            return Ok(());
        };
        let mut hours = BTreeMap::<_, u64>::new();
        for entry in entries {
            self.insert_entry(entry)?;
            let hour = entry.at - entry.at % HOUR;
            *hours.entry((hour, entry.kind.name())).or_default() += 1;
        }
        for ((hour, kind), count) in hours {
            self.0.insert(&HOURLY, values![hour, kind, count])?;
        }
        let sql = "UPDATE history_state SET last_id = ?1";
        self.0.execute(sql, values![last.id]).map(drop)
    }

    pub(crate) fn add_to_gap(&self, id: u64, lost: u64) -> Result<()> {
        let sql = "UPDATE history_events SET lost = lost + ?2 WHERE id = ?1";
        self.0.execute(sql, values![id, lost]).map(drop)
    }

    /// In no order.
    pub(crate) fn entries(&self, ids: &[u64]) -> Result<Vec<HistoryEntry>> {
        let sql = format!("SELECT {COLUMNS} FROM history_events WHERE id IN");
        self.0.rows_among(&sql, ids, read_entry)
    }

    /// Oldest first.
    pub(crate) fn sudo_in(&self, login: &HistoryEntry, limit: u64) -> Result<Vec<HistoryEntry>> {
        let events = self.events_by("history_by_host");
        let sql = format!(
            "SELECT {COLUMNS} FROM {events} WHERE host = ?1 AND kind = 'sudo' AND at >= ?2 AND at <= ?3 AND login = ?4 ORDER BY at, id LIMIT ?5"
        );
        // The host's clock may have been set back meanwhile.
        let start = login.at.saturating_sub(HOUR);
        let end = ordered(login.closed_at.unwrap_or(u64::MAX).saturating_add(HOUR));
        let asked = values![&login.host, start, end, login.id, ordered(limit)];
        self.0.rows(&sql, asked, read_entry)
    }

    /// By ID.
    pub(crate) fn break_glass_logins(&self, after: u64, limit: u64) -> Result<Vec<HistoryEntry>> {
        let events = self.events_by("history_of_break_glass_by_id");
        let sql = format!(
            "SELECT {COLUMNS} FROM {events} WHERE break_glass = 1 AND id > ?1 AND kind || '' = 'login' ORDER BY id LIMIT ?2"
        );
        (self.0).rows(&sql, values![ordered(after), ordered(limit)], read_entry)
    }

    /// `id`, or an earlier one if the last break-glass logins up to it were received after `time`.
    pub(crate) fn break_glass_place(&self, id: u64, time: u64) -> Result<u64> {
        let events = self.events_by("history_of_break_glass_by_id");
        let last = |received_by: u64| {
            let sql = format!(
                "SELECT id FROM {events} WHERE break_glass = 1 AND id <= ?1 AND kind || '' = 'login' \
                 AND received_at <= ?2 ORDER BY id DESC LIMIT 1"
            );
            let bounds = values![ordered(id), ordered(received_by)];
            let found = self.0.rows(&sql, bounds, |row| row.next::<u64>());
            found.map(|it| it.first().copied().unwrap_or(0))
        };
        let in_time = last(time)?;
        Ok(if in_time == last(u64::MAX)? {
            id
        } else {
            in_time
        })
    }

    /// The hour, the kind and the number of the entries that begin in the period.
    pub(crate) fn hourly(&self, since: u64, until: u64) -> Result<Vec<(u64, EventKind, u64)>> {
        let mut hours: Vec<(u64, EventKind, u64)> = self.0.rows(
            "SELECT hour, kind, entries FROM history_hours WHERE hour >= ?1 AND hour <= ?2",
            values![ordered(since - since % HOUR), ordered(until)],
            |row| Ok((row.next()?, word(row.next()?)?, row.next()?)),
        )?;
        let events = self.events_by("history_by_time");
        let sql = format!("SELECT COUNT(*) FROM {events} WHERE kind = ?1 AND at >= ?2 AND at < ?3");
        for (hour, kind, count) in &mut hours {
            // The first and the last hour can reach outside the period.
            let around = [*hour..since, until.saturating_add(1)..*hour + HOUR];
            for part in around.into_iter().filter(|part| !part.is_empty()) {
                let asked = values![kind.name(), part.start, part.end];
                *count = count.saturating_sub(self.0.value(&sql, asked)?);
            }
        }
        Ok(hours)
    }

    /// Looks at `count` entries after the ID `after`, and removes those that were received and had
    /// ended before `cutoff`. Gives the ID to go on from, unless the rest are newer.
    pub(crate) fn remove_old(&self, cutoff: u64, after: u64, count: u64) -> Result<Option<u64>> {
        let next = self.0.rows(
            "SELECT id, received_at FROM history_events WHERE id > ?1 ORDER BY id LIMIT ?2",
            values![after, count],
            |row| Ok((row.next::<u64>()?, row.next::<u64>()?)),
        )?;
        let old = next.iter().filter(|(_, received_at)| *received_at < cutoff);
        let Some(last) = old.map(|(id, _)| *id).max() else {
            let hosts = "DELETE FROM history_hosts WHERE removed = 1 AND heard_at < ?1";
            self.0.execute(hosts, values![cutoff])?;
            let hours = "DELETE FROM history_hours WHERE hour < ?1";
            self.0
                .execute(hours, values![cutoff.saturating_sub(HOUR)])?;
            return Ok(None);
        };
        let mark = "UPDATE history_state SET removed_before = ?1 WHERE removed_before < ?1";
        self.0.execute(mark, values![cutoff])?;
        let range = values![after, last, cutoff];
        self.0.execute(
            "DELETE FROM history_events WHERE id > ?1 AND id <= ?2 AND received_at < ?3 AND (kind <> 'login' OR closed_at < ?3)",
            range,
        )?;
        let long = "DELETE FROM history_long WHERE id > ?1 AND id <= ?2 AND closed_at < ?3";
        self.0.execute(long, range).map(|_| Some(last))
    }

    fn insert_entry(&self, entry: &HistoryEntry) -> Result<()> {
        self.0.insert(
            &ENTRY,
            values![
                entry.id,
                entry.kind.name(),
                entry.at,
                &entry.host,
                entry.received_at,
                entry.user.as_ref(),
                entry.account.as_ref(),
                entry.from.as_ref(),
                entry.method.map(Method::name),
                entry.break_glass,
                entry.serial,
                entry.key_id.as_ref(),
                entry.fingerprint.as_ref(),
                entry.rule.as_ref(),
                entry.request.as_ref(),
                entry.closed_at,
                entry.end_reason.as_ref(),
                entry.login,
                entry.service.map(|it| it.to_string()),
                entry.target.as_ref(),
                entry.would_refuse,
                entry.reason.as_ref(),
                entry.lost,
            ],
        )
    }
}

pub(super) fn read_entry(row: &mut Row) -> Result<HistoryEntry> {
    let (id, kind, at) = (row.next()?, word(row.next()?)?, row.next()?);
    Ok(HistoryEntry {
        id,
        kind,
        at,
        host: row.next()?,
        received_at: row.next()?,
        user: row.next()?,
        account: row.next()?,
        from: row.next()?,
        method: row.next::<Option<_>>()?.map(word).transpose()?,
        break_glass: row.next()?,
        serial: row.next()?,
        key_id: row.next()?,
        fingerprint: row.next()?,
        rule: row.next()?,
        request: row.next()?,
        closed_at: row.next()?,
        end_reason: row.next()?,
        login: row.next()?,
        service: row.next::<Option<_>>()?.map(word).transpose()?,
        target: row.next()?,
        would_refuse: row.next()?,
        reason: row.next()?,
        lost: row.next()?,
        opened_at: (kind == EventKind::Login).then_some(at),
        revoked: false,
        host_silent: false,
    })
}

/// The tables spell these as JSON does.
pub(super) fn word<T: DeserializeOwned>(text: String) -> Result<T> {
    T::deserialize(text.into_deserializer()).map_err(|error: ValueError| Error::damaged(error))
}
