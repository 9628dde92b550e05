//! The logins that are open, and their ends.

use sshca_formats::{HostName, history::HistoryId, time::HOUR};

use super::HistoryTransaction;
use crate::{
    model::{Error, Result},
    store::value::{Insert, Row, Value, values},
};

/// A closed login that lasted longer is in `history_long`.
pub(super) const LONG: u64 = HOUR;

const COLUMNS: &str = "id, host, login_key, opened_at";

const OPEN: Insert = Insert {
    table: "history_open",
    columns: COLUMNS,
    ending: "",
};

const LONG_LOGIN: Insert = Insert {
    table: "history_long",
    columns: "id, opened_at, closed_at",
    ending: "",
};

const CLOSED_AT_ONCE: usize = 32;

pub(crate) struct OpenRow {
    pub(crate) id: u64,
    pub(crate) host: HostName,
    pub(crate) key: HistoryId,
    pub(crate) opened_at: u64,
}

/// The end of a login that was open.
pub(crate) struct Closing {
    pub(crate) login: OpenRow,
    pub(crate) at: u64,
    pub(crate) reason: Option<String>,
}

impl HistoryTransaction<'_> {
    pub(crate) fn open_on(&self, hosts: &[HostName]) -> Result<Vec<OpenRow>> {
        let sql = format!("SELECT {COLUMNS} FROM history_open WHERE host IN");
        self.0.rows_among(&sql, hosts, read_open)
    }

    pub(crate) fn open_with_keys(&self, keys: &[HistoryId]) -> Result<Vec<OpenRow>> {
        let sql = format!("SELECT {COLUMNS} FROM history_open WHERE login_key IN");
        let keys = Vec::from_iter(keys.iter().map(HistoryId::to_string));
        self.0.rows_among(&sql, &keys, read_open)
    }

    pub(crate) fn open_login(&self, id: u64) -> Result<Option<OpenRow>> {
        let sql = format!("SELECT {COLUMNS} FROM history_open WHERE id = ?1");
        Ok(self.0.rows(&sql, values![id], read_open)?.pop())
    }

    pub(crate) fn count_open(&self) -> Result<u64> {
        self.0.value("SELECT COUNT(*) FROM history_open", &[])
    }

    pub(crate) fn insert_open(&self, login: &OpenRow) -> Result<()> {
        let key = login.key.to_string();
        (self.0).insert(&OPEN, values![login.id, &login.host, key, login.opened_at])
    }

    /// For a login whose entry is stored with its end.
    pub(crate) fn note_if_long(&self, closing: &Closing) -> Result<()> {
        let OpenRow { id, opened_at, .. } = closing.login;
        match closing.at.saturating_sub(opened_at) > LONG {
            true => (self.0).insert(&LONG_LOGIN, values![id, opened_at, closing.at]),
            false => Ok(()),
        }
    }

    /// With few statements, since each one is an exchange with PostgreSQL.
    pub(crate) fn close(&self, closings: &[Closing]) -> Result<()> {
        let row = |n: usize| format!("(?{}, ?{}, ?{})", 3 * n + 1, 3 * n + 2, 3 * n + 3);
        let rows = Vec::from_iter((0..CLOSED_AT_ONCE).map(row)).join(", ");
        let sql = format!(
            "WITH ends (login_id, time, why) AS (VALUES {rows}) \
             UPDATE history_events SET closed_at = time, end_reason = NULLIF(why, '') FROM ends WHERE id = login_id"
        );
        for part in closings.chunks(CLOSED_AT_ONCE) {
            // Repeating rows fills the last list, so that one prepared statement serves.
            let filled = part.iter().cycle().take(CLOSED_AT_ONCE);
            let parameters = filled.flat_map(|it| {
                let reason = it.reason.as_deref().unwrap_or_default();
                [Value::from(it.login.id), it.at.into(), reason.into()]
            });
            self.0.execute(&sql, &Vec::from_iter(parameters))?;
        }
        let ids = Vec::from_iter(closings.iter().map(|it| it.login.id));
        (self.0).execute_for(&[], &ids, |ids| {
            format!("DELETE FROM history_open WHERE id IN ({ids})")
        })?;
        closings.iter().try_for_each(|it| self.note_if_long(it))
    }
}

fn read_open(row: &mut Row) -> Result<OpenRow> {
    Ok(OpenRow {
        id: row.next()?,
        host: row.next()?,
        key: row.next::<String>()?.parse().map_err(Error::damaged)?,
        opened_at: row.next()?,
    })
}
