//! Forgetting what has run out, without believing a clock that has jumped ahead.

use sshca_formats::time::DAY;

use crate::{
    model::Result,
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

/// In ordinary use a row is pruned well within this time of its end.
const RECENT: u64 = 7 * DAY;

/// A row that seems to have ended before that is kept this long, which outlasts a wrong year.
const DOUBTED: u64 = 400 * DAY;

impl Transaction<'_> {
    /// Deletes rows whose `end` column has passed. Readers must still check that column.
    pub(super) fn prune(&self, table: &'static str, end: &'static str, now: u64) -> Result<()> {
        let ago = |seconds| ordered(now.saturating_sub(seconds));
        self.execute(
            &format!("DELETE FROM {table} WHERE {end} <= ?1 AND ({end} > ?2 OR {end} <= ?3)"),
            values![ordered(now), ago(RECENT), ago(DOUBTED)],
        )
        .map(drop)
    }
}
