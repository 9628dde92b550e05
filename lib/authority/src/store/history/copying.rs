//! Copying the history to the other engine.

use super::{HistoryStore, HistoryTransaction, TABLES};
use crate::{
    model::Result,
    store::value::{Value, placeholders_from},
};

const ROWS_AT_ONCE: usize = 200;

impl HistoryStore<'_> {
    /// Replaces whatever `to` holds, unless this one has never stored anything.
    pub(crate) fn copy_to(self, to: HistoryStore<'_>) -> Result<()> {
        self.read(|from| {
            let tables = TABLES.lines();
            let mut tables =
                tables.filter_map(|line| line.strip_prefix("CREATE TABLE ")?.split(' ').next());
            to.write(|to| tables.try_for_each(|table| copy_table(table, from, to)))
        })
    }
}

fn copy_table(
    table: &str,
    from: &HistoryTransaction<'_>,
    to: &HistoryTransaction<'_>,
) -> Result<()> {
    let columns = from.0.columns_of(table)?;
    let (width, columns) = (columns.len().max(1), columns.join(", "));
    let insert = |values: &[Value]| {
        let row = |first| format!("({})", placeholders_from(first, width));
        let rows = Vec::from_iter((1..=values.len()).step_by(width).map(row)).join(", ");
        let sql = format!("INSERT INTO {table} ({columns}) VALUES {rows}");
        to.0.execute(&sql, values).map(drop)
    };
    to.0.empty_table(table)?;
    let mut values = Vec::new();
    (from.0).for_each_row(&format!("SELECT {columns} FROM {table}"), &[], |row| {
        values.extend(row.0.by_ref());
        match values.len() < ROWS_AT_ONCE * width {
            true => Ok(()),
            false => insert(&std::mem::take(&mut values)),
        }
    })?;
    match values.is_empty() {
        true => Ok(()),
        false => insert(&values),
    }
}
