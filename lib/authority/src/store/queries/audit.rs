//! Storing the audit trail.

use sshca_formats::AuditHead;

use super::search::Conditions;
use crate::{
    model::{AuditEntry, AuditFilter, Result},
    store::{
        engine::Transaction,
        value::{Insert, Row, values},
    },
};

const COLUMNS: &str = "sequence, time, actor, via, action, outcome, user_name, serial, fingerprint, detail, reason, hash";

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
        let clauses = conditions.page("sequence", filter.limit, filter.offset);
        self.rows(
            &format!("SELECT {COLUMNS} FROM audit {clauses}"),
            &conditions.parameters,
            read_entry,
        )
    }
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
