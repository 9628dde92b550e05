//! Copying audit entries to syslog, once they are committed.

use sshca_system::SystemLog;

use super::engine::Transaction;
use crate::model::{AuditEntry, Error, Result, Setting};

const LOG: SystemLog = SystemLog::new("sshca-audit");

/// Keeps a line within what syslog daemons take. The ledger has the whole text.
const MAX_TEXT_CHARS: usize = 512;

/// Runs `work`, and gives with its result those of its entries that syslog is to have.
pub(super) fn collect<T>(
    tx: &Transaction<'_>,
    work: impl FnOnce(&Transaction<'_>) -> Result<T>,
) -> Result<(T, Vec<AuditEntry>)> {
    let is_on = || Ok::<_, Error>(tx.setting(Setting::AuditSyslog)? == "true");
    let (was_on, before) = (is_on()?, tx.audit_head()?.0);
    let outcome = work(tx)?;
    let mut entries = Vec::new();
    // Turning it off is logged too.
    if was_on || is_on()? {
        tx.for_each_audit_entry(Some(before), |entry| {
            entries.push(entry);
            Ok(())
        })?;
    }
    Ok((outcome, entries))
}

pub(super) fn send(entries: Vec<AuditEntry>) {
    for mut entry in entries {
        for text in entry.reason.iter_mut().chain([&mut entry.detail]) {
            if let Some((end, _)) = text.char_indices().nth(MAX_TEXT_CHARS) {
                text.replace_range(end.., "…");
            }
        }
        if let Ok(line) = serde_json::to_string(&entry) {
            LOG.info(&line);
        }
    }
}
