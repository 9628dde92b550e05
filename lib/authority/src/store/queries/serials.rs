//! Handing out serials, and knowing which were.

use std::ops::RangeInclusive;

use sshca_formats::SerialSet;

use crate::{
    model::{Error, Result},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

const TOP_BIT: u64 = 1 << 63;

impl Transaction<'_> {
    pub(crate) fn next_serial(&self) -> Result<u64> {
        self.value("SELECT next_serial FROM ca", &[])
    }

    /// The serials that this ledger itself handed out.
    pub(crate) fn issued_serials(&self) -> Result<SerialSet> {
        let first = self.value("SELECT run_start FROM ca", &[])?;
        let mut runs = self.earlier_runs()?;
        runs.push(first..=self.next_serial()?.saturating_sub(1));
        Ok(runs.into_iter().collect())
    }

    /// Moves the counter on, never back. The serials passed over do not count as issued.
    pub(crate) fn skip_serials_to(&self, serial: u64) -> Result<()> {
        let next = self.next_serial()?;
        if serial <= next {
            return Ok(());
        }
        let first: u64 = self.value("SELECT run_start FROM ca", &[])?;
        if first < next {
            self.execute(
                "INSERT INTO issued_runs (first_serial, last_serial) VALUES (?1, ?2)",
                values![first, next - 1],
            )?;
        }
        self.execute(
            "UPDATE ca SET next_serial = ?1, run_start = ?1",
            values![serial],
        )?;
        Ok(())
    }

    /// Moves the counter past `count` free serials, or as many as there are in a row. They count as
    /// issued only once they are used, so that no compacted KRL covers them meanwhile.
    pub(crate) fn hold_serials(&self, count: u64) -> Result<RangeInclusive<u64>> {
        let free = self.free_serials_from(self.next_serial()?)?;
        let after = free.start().saturating_add(count);
        let after = after.min(free.end().saturating_add(1));
        self.skip_serials_to(after)?;
        Ok(*free.start()..=after.saturating_sub(1))
    }

    /// They are not if an import has reserved one since, or the ledger has been put back.
    pub(crate) fn are_still_held(&self, held: &RangeInclusive<u64>) -> Result<bool> {
        let serials = SerialSet::from_iter([held.clone()]);
        let taken = self.issued_serials()?.union(&self.reserved_serials()?);
        Ok(!held.is_empty()
            && *held.end() < self.next_serial()?
            && serials.difference(&taken) == serials)
    }

    /// For held serials that were used. Runs that now touch are joined, so they stay few.
    pub(crate) fn count_as_issued(&self, serials: &SerialSet) -> Result<()> {
        let all = SerialSet::from_iter(self.earlier_runs()?).union(serials);
        self.execute("DELETE FROM issued_runs", &[])?;
        for run in all.ranges() {
            self.execute(
                "INSERT INTO issued_runs (first_serial, last_serial) VALUES (?1, ?2)",
                values![*run.start(), *run.end()],
            )?;
        }
        Ok(())
    }

    fn earlier_runs(&self) -> Result<Vec<RangeInclusive<u64>>> {
        let sql = "SELECT first_serial, last_serial FROM issued_runs";
        self.rows(sql, &[], |row| Ok(row.next::<u64>()?..=row.next()?))
    }

    /// From where to where an import last moved the counter; zeros if none has.
    pub(crate) fn last_clearing(&self) -> Result<(u64, u64)> {
        Ok((
            self.value("SELECT cleared_from FROM ca", &[])?,
            self.value("SELECT cleared_to FROM ca", &[])?,
        ))
    }

    /// The caller has checked that no serial from `from` on was handed out.
    pub(crate) fn clear_serials(&self, from: u64, to: u64) -> Result<()> {
        self.skip_serials_to(to)?;
        if to < self.next_serial()? {
            self.execute(
                "UPDATE ca SET next_serial = ?1, run_start = ?1",
                values![to],
            )?;
        }
        self.execute(
            "UPDATE ca SET cleared_from = ?1, cleared_to = ?2",
            values![from, to],
        )?;
        Ok(())
    }

    /// The serials that others issued or revoked, which the counter steps over.
    pub(crate) fn reserved_serials(&self) -> Result<SerialSet> {
        let runs = self.rows(
            "SELECT run_first, run_last FROM reserved_serials",
            &[],
            |row| Ok(row.next::<u64>()? ^ TOP_BIT..=row.next::<u64>()? ^ TOP_BIT),
        )?;
        Ok(runs.into_iter().collect())
    }

    pub(crate) fn reserve_serials(&self, serials: &SerialSet) -> Result<()> {
        let known = self.reserved_serials()?;
        let all = known.union(serials);
        if all == known {
            return Ok(());
        }
        self.execute("DELETE FROM reserved_serials", &[])?;
        for run in all.ranges() {
            self.execute(
                "INSERT INTO reserved_serials (run_first, run_last) VALUES (?1, ?2)",
                values![run.start() ^ TOP_BIT, run.end() ^ TOP_BIT],
            )?;
        }
        Ok(())
    }

    /// The serials, neither superseded nor revoked, that are valid at or after `time`.
    pub(crate) fn serials_in_use_after(&self, time: u64) -> Result<SerialSet> {
        let serials: Vec<u64> = self.column(
            "SELECT serial FROM certificates WHERE state = 'issued' AND valid_until >= ?1",
            &[ordered(time)],
        )?;
        Ok(serials.into_iter().collect())
    }

    pub(crate) fn set_next_serial(&self, serial: u64) -> Result<()> {
        self.execute("UPDATE ca SET next_serial = ?1", values![serial])
            .map(drop)
    }

    /// The first run of serials, at or after `wanted`, of which none is reserved.
    pub(crate) fn free_serials_from(&self, wanted: u64) -> Result<RangeInclusive<u64>> {
        let bound = |sql| {
            let found = self.column::<u64>(sql, values![wanted ^ TOP_BIT])?.pop();
            Ok::<_, Error>(found.map(|serial| serial ^ TOP_BIT))
        };
        let below = bound(
            "SELECT run_last FROM reserved_serials WHERE run_first <= ?1 ORDER BY run_first DESC LIMIT 1",
        )?;
        let above = bound(
            "SELECT run_first FROM reserved_serials WHERE run_first > ?1 ORDER BY run_first LIMIT 1",
        )?;
        let first = below.map_or(wanted, |last| wanted.max(last.saturating_add(1)));
        Ok(first..=above.map_or(u64::MAX, |first| first.saturating_sub(1)))
    }
}
