//! What the CA keeps about a ledger that went back in time, in rows of `settings`.

use serde::{Deserialize, Serialize};
use sshca_formats::{AuditHead, Locks};

use crate::{
    model::{CredentialKind, Error, Position, Result, Rollback},
    store::{engine::Transaction, value::values},
};

const RESUMED: &str = "resumed-at-version";
const REPORT: &str = "rollback";
const LOCK_TIMES: &str = "lock-times";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct StoredReport {
    format: u32,
    report: Rollback,
}

#[derive(Serialize, Deserialize)]
struct StoredLockTimes {
    format: u32,
    sequence: u64,
    times: Locks,
}

impl Transaction<'_> {
    pub(crate) fn position(&self) -> Result<Position> {
        let sql = "SELECT audit_sequence, audit_hash, version, run_start, next_serial FROM ca";
        self.row(sql, &[], |row| {
            Ok(Position {
                audit_head: AuditHead {
                    sequence: row.next()?,
                    hash: row.next()?,
                },
                version: row.next()?,
                run_start: row.next()?,
                next_serial: row.next()?,
            })
        })
    }

    /// Where versions went on after the last restore or recovery; 0 if there was none. A loss up
    /// to that version has been dealt with.
    pub(crate) fn resumed_version(&self) -> Result<u64> {
        let stored = self.settings_row(RESUMED)?;
        stored.map_or(Ok(0), |text| text.parse().map_err(Error::damaged))
    }

    pub(crate) fn set_resumed_version(&self, version: u64) -> Result<()> {
        self.put_settings_row(RESUMED, &version.to_string())
    }

    /// One that cannot be read counts as one without details, and so stops no revocation.
    pub(crate) fn rollback_report(&self) -> Result<Option<Rollback>> {
        let read = |text: String| serde_json::from_str::<StoredReport>(&text);
        let stored = self.settings_row(REPORT)?.map(read);
        Ok(stored.map(|stored| stored.map(|it| it.report).unwrap_or_default()))
    }

    pub(crate) fn store_rollback_report(&self, report: Rollback) -> Result<()> {
        let format = FORMAT;
        let text = serde_json::to_string(&StoredReport { format, report });
        self.put_settings_row(REPORT, &text.map_err(Error::damaged)?)
    }

    pub(crate) fn delete_rollback_report(&self) -> Result<()> {
        self.execute("DELETE FROM settings WHERE name = ?1", values![REPORT])
            .map(drop)
    }

    /// When each name was last locked or unlocked as of the last merge, and the number of the last
    /// audit entry that this takes in.
    pub(crate) fn merged_lock_times(&self) -> Result<Option<(Locks, u64)>> {
        let read = |text: String| serde_json::from_str::<StoredLockTimes>(&text);
        let stored = self.settings_row(LOCK_TIMES)?.map(read).transpose();
        let stored = stored.map_err(Error::damaged)?;
        Ok(stored.map(|stored| (stored.times, stored.sequence)))
    }

    pub(crate) fn store_merged_lock_times(&self, times: Locks) -> Result<()> {
        let stored = StoredLockTimes {
            format: FORMAT,
            sequence: self.trail_end()?.sequence,
            times,
        };
        let text = serde_json::to_string(&stored).map_err(Error::damaged)?;
        self.put_settings_row(LOCK_TIMES, &text)?;
        self.mark_bundle_outdated()
    }

    /// Leaves API and SCIM tokens, without which programs would be shut out and leavers would not.
    pub(crate) fn delete_links_and_sessions(&self) -> Result<()> {
        let kinds =
            [CredentialKind::ApiToken, CredentialKind::ScimToken].map(CredentialKind::as_str);
        let sql = "DELETE FROM credentials WHERE kind NOT IN (?1, ?2)";
        self.execute(sql, values![kinds[0], kinds[1]]).map(drop)
    }
}
