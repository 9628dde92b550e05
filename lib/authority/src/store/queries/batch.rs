//! What a batch of signings reads once, in one query.

use crate::{model::Result, store::engine::Transaction};

pub(crate) struct BatchStart {
    pub(crate) next_serial: u64,
    pub(crate) last_certificate_id: u64,
    pub(crate) trusted_time: u64,
    /// The time of the last audit entry.
    pub(crate) last_audited: Option<u64>,
    /// Whether any key ID, or any key by its SHA-1, is revoked.
    pub(crate) lists_keys_outside: bool,
}

impl Transaction<'_> {
    pub(crate) fn batch_start(&self) -> Result<BatchStart> {
        let sql = "SELECT next_serial, (SELECT COALESCE(MAX(id), 0) FROM certificates), trusted_time,
                 (SELECT time FROM audit ORDER BY sequence DESC LIMIT 1),
                 EXISTS (SELECT 1 FROM banned_sha1_keys) OR EXISTS (SELECT 1 FROM listed_key_ids) FROM ca";
        self.row(sql, &[], |row| {
            Ok(BatchStart {
                next_serial: row.next()?,
                last_certificate_id: row.next()?,
                trusted_time: row.next()?,
                last_audited: row.next()?,
                lists_keys_outside: row.next()?,
            })
        })
    }
}
