//! Finding entries. Each index ends in the kind, the time and the ID, so one query for each kind
//! reads little more than its page.

use std::cmp::Reverse;

use sshca_formats::{
    HostName,
    history::{EventKind, Method},
};

use super::{
    HistoryTransaction,
    entries::{COLUMNS, read_entry},
    open::LONG,
};
use crate::{
    model::{HistoryCursor, HistoryEntry, HistoryFilter, Result},
    store::value::{Value, ordered},
};

/// How many gaps after a period are looked at.
const MAX_LATER_GAPS: u64 = 1000;

/// The conditions of one query.
#[derive(Default)]
struct Conditions {
    sql: Vec<String>,
    parameters: Vec<Value>,
    /// Whether one of them leads to an index. The later ones are written so that they cannot, since
    /// the engines do not know that one account, say, is in half of all entries.
    has_index: bool,
    /// That index, unless the condition has none or the search goes by ID.
    index: Option<&'static str>,
}

impl HistoryTransaction<'_> {
    /// Newest first.
    pub(crate) fn search(&self, filter: &HistoryFilter, limit: u64) -> Result<Vec<HistoryEntry>> {
        let mut found = Vec::new();
        for kind in filter.wanted_kinds() {
            found.extend(self.search_kind(filter, kind, limit)?);
        }
        found.sort_by_key(|entry| Reverse(entry.cursor()));
        found.truncate(usize::try_from(limit).unwrap_or(usize::MAX));
        Ok(found)
    }

    /// The times of at most `limit` entries of a kind that begin in the filter's period, newest first.
    pub(crate) fn times(
        &self,
        filter: &HistoryFilter,
        kind: EventKind,
        limit: u64,
    ) -> Result<Vec<u64>> {
        let mut asked = Conditions::of(filter, kind, false);
        asked.compare("at >=", ordered(filter.since.unwrap_or(0)));
        let sql = asked.select(self, "at", limit);
        self.0.column(&sql, &asked.parameters)
    }

    /// The earliest gaps after `time` whose host has no login in between, so that their events may
    /// have been lost before it.
    pub(crate) fn gaps_reaching_back_to(
        &self,
        time: u64,
        host: Option<&HostName>,
        limit: u64,
    ) -> Result<Vec<HistoryEntry>> {
        let mut asked = Conditions::default();
        asked.equal("host", host);
        let time = asked.parameter(ordered(time));
        asked.add(format!("kind = 'gap' AND at > {time}"));
        let by_host = self.events_by("history_by_host");
        let table = self.events_by(asked.index.unwrap_or("history_by_time"));
        let conditions = asked.sql.join(" AND ");
        let sql = format!(
            "SELECT {COLUMNS} FROM (SELECT * FROM {table} WHERE {conditions} ORDER BY at, id LIMIT {MAX_LATER_GAPS}) gap \
             WHERE at <= COALESCE((SELECT MIN(at) FROM {by_host} WHERE host = gap.host AND kind = 'login' AND at > {time}), at) \
             ORDER BY at, id LIMIT {}",
            asked.parameter(ordered(limit))
        );
        self.0.rows(&sql, &asked.parameters, read_entry)
    }

    fn search_kind(
        &self,
        filter: &HistoryFilter,
        kind: EventKind,
        limit: u64,
    ) -> Result<Vec<HistoryEntry>> {
        if filter.open {
            let mut asked = Conditions::of(filter, kind, true);
            asked.add("id IN (SELECT id FROM history_open)".to_owned());
            return self.page(asked, limit);
        }
        let (mut asked, since) = (
            Conditions::of(filter, kind, false),
            filter.since.unwrap_or(0),
        );
        if kind != EventKind::Login || since == 0 {
            asked.compare("at >=", ordered(since));
            return self.page(asked, limit);
        }
        let earliest = ordered(since.saturating_sub(LONG));
        asked.compare("at >=", earliest.clone());
        let start = asked.parameter(ordered(since));
        asked.add(format!("COALESCE(closed_at, {start}) >= {start}"));
        let mut found = self.page(asked, limit)?;

        let left = limit.saturating_sub(found.len() as u64);
        if left > 0 {
            let mut asked = Conditions::of(filter, kind, true);
            let (before, start) = (asked.parameter(earliest), asked.parameter(ordered(since)));
            asked.add(format!(
                "id IN (SELECT id FROM history_open WHERE opened_at < {before} \
                 UNION ALL SELECT id FROM history_long WHERE opened_at < {before} AND closed_at >= {start})"
            ));
            found.extend(self.page(asked, left)?);
        }
        Ok(found)
    }

    fn page(&self, mut asked: Conditions, limit: u64) -> Result<Vec<HistoryEntry>> {
        let sql = asked.select(self, COLUMNS, limit);
        self.0.rows(&sql, &asked.parameters, read_entry)
    }
}

impl Conditions {
    /// All of the filter but `since` and `open`. With `by_id`, the caller adds a list of IDs.
    fn of(filter: &HistoryFilter, kind: EventKind, by_id: bool) -> Self {
        let mut asked = Self {
            has_index: by_id,
            ..Self::default()
        };
        // The rarest first.
        asked.equal("request", filter.request.as_ref());
        asked.flag("break_glass", filter.break_glass);
        asked.equal("fingerprint", filter.key.as_ref());
        let user = filter.user.as_ref().map(|it| it.to_ascii_lowercase());
        asked.equal("LOWER(user_name)", user);
        asked.equal("host", filter.host.as_ref());
        asked.flag("would_refuse", filter.would_refuse);
        if filter.without_certificate || filter.method.is_some_and(|it| it != Method::Certificate) {
            let method = asked.column("method", " || ''");
            asked.add(format!("{method} <> 'certificate'"));
        }
        asked.equal("account", filter.account.as_ref());
        // No index serves the rest.
        asked.has_index = true;
        asked.equal("method", filter.method.map(Method::name));
        asked.equal("address", filter.from.as_ref());
        let column = if by_id { "kind || ''" } else { "kind" };
        asked.add(format!("{column} = '{}'", kind.name()));

        let before = filter.before.map(|it| it.at);
        let latest = filter.until.into_iter().chain(before).min();
        asked.compare("at <=", ordered(latest.unwrap_or(u64::MAX)));
        if let Some(HistoryCursor { at, id }) = filter.before {
            let (at, id) = (asked.parameter(ordered(at)), asked.parameter(ordered(id)));
            asked.add(format!("(at < {at} OR id < {id})"));
        }
        asked
    }

    fn equal(&mut self, column: &str, value: Option<impl Into<Value>>) {
        if let Some(value) = value {
            let column = self.column(column, " || ''");
            self.compare(&format!("{column} ="), value.into());
        }
    }

    fn flag(&mut self, column: &str, is_wanted: bool) {
        if is_wanted {
            let column = self.column(column, " + 0");
            self.add(format!("{column} = 1"));
        }
    }

    /// `disguise` leaves the value as it is, and hides the column from its index.
    fn column(&mut self, name: &str, disguise: &str) -> String {
        match std::mem::replace(&mut self.has_index, true) {
            true => format!("{name}{disguise}"),
            false => {
                self.index = index_of(name);
                name.to_owned()
            }
        }
    }

    fn compare(&mut self, left: &str, value: Value) {
        let value = self.parameter(value);
        self.add(format!("{left} {value}"));
    }

    fn parameter(&mut self, value: Value) -> String {
        self.parameters.push(value);
        format!("?{}", self.parameters.len())
    }

    fn add(&mut self, condition: String) {
        self.sql.push(condition);
    }

    fn select(&mut self, tx: &HistoryTransaction<'_>, columns: &str, limit: u64) -> String {
        let table = self
            .index
            .map_or("history_events".to_owned(), |it| tx.events_by(it));
        let (limit, conditions) = (self.parameter(ordered(limit)), self.sql.join(" AND "));
        format!(
            "SELECT {columns} FROM {table} WHERE {conditions} ORDER BY at DESC, id DESC LIMIT {limit}"
        )
    }
}

fn index_of(column: &str) -> Option<&'static str> {
    Some(match column {
        "request" => "history_by_request",
        "break_glass" => "history_of_break_glass",
        "fingerprint" => "history_by_key",
        "LOWER(user_name)" => "history_by_user",
        "host" => "history_by_host",
        "would_refuse" => "history_of_would_refuse",
        "method" => "history_without_certificate",
        "account" => "history_by_account",
        _ => return None,
    })
}
