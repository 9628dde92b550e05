//! Listing bans and locks, and counting by day.

use sshca_formats::time::DAY;

use crate::{
    model::{Activity, Restriction, Result},
    store::{engine::Transaction, value::ordered},
};

impl Transaction<'_> {
    pub(crate) fn bans(&self, limit: u64, offset: u64) -> Result<Vec<Restriction>> {
        let all = "SELECT fingerprint, banned_at, banned_by, reason FROM banned_keys";
        self.restrictions(all, limit, offset)
    }

    /// Each user once.
    pub(crate) fn locks(&self, limit: u64, offset: u64) -> Result<Vec<Restriction>> {
        let all = "SELECT user_name, locked_at, locked_by, reason FROM locked_users
            WHERE user_name IN (SELECT MIN(user_name) FROM locked_users GROUP BY LOWER(user_name))";
        self.restrictions(all, limit, offset)
    }

    pub(crate) fn activity(&self, days: u8, now: u64) -> Result<Activity> {
        let today = now - now % DAY;
        let distances = (0..u64::from(days)).map(|day| day * DAY);
        let count = |condition: &str, day: u64, from: u64| {
            let query = format!("SELECT COUNT(*) FROM certificates WHERE {condition}");
            let range = [ordered(from), ordered(day.saturating_add(DAY))];
            Ok((day, self.value(&query, &range)?))
        };
        let issued = "issued_at >= ?1 AND issued_at < ?2";
        let expiring = "state = 'issued' AND valid_until >= ?1 AND valid_until < ?2";
        Ok(Activity {
            issued: (distances.clone().rev())
                .filter_map(|distance| today.checked_sub(distance))
                .map(|day| count(issued, day, day))
                .collect::<Result<_>>()?,
            expiring: distances
                .map(|distance| today.saturating_add(distance))
                .map(|day| count(expiring, day, day.max(now.saturating_add(1))))
                .collect::<Result<_>>()?,
        })
    }

    fn restrictions(&self, all: &str, limit: u64, offset: u64) -> Result<Vec<Restriction>> {
        let query = format!("{all} ORDER BY 2 DESC, 1 LIMIT ?1 OFFSET ?2");
        self.rows(&query, &[ordered(limit), ordered(offset)], |row| {
            Ok(Restriction {
                subject: row.next()?,
                since: row.next()?,
                by: row.next()?,
                reason: row.next()?,
            })
        })
    }
}
