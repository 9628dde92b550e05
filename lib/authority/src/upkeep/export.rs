//! Every record and every audit entry, oldest first, from one snapshot and in constant memory.
//!
//! No read is open while the caller writes. SQLite cannot reuse its log during a read, and
//! PostgreSQL cannot vacuum, so a reader that stalls would make the ledger grow without end.

use std::{io, path::Path};

use sshca_system::files::FileError;

use crate::{
    ca::authority::Authority,
    model::{AuditEntry, CertificateRecord, Result},
    store::Transaction,
};

const ENTRIES_AT_ONCE: u64 = 1000;

impl Authority {
    /// Gives `write` each record. Records can change, so they are first copied to a temporary file.
    pub fn export_certificates(
        &self,
        mut write: impl FnMut(&CertificateRecord) -> io::Result<()>,
    ) -> Result<()> {
        let records = self.ledger.read(|tx| tx.spool_records())?;
        records.for_each(self.now(), |record| written(write(record)))
    }

    /// Gives `write` each audit entry.
    pub fn export_audit(&self, mut write: impl FnMut(&AuditEntry) -> io::Result<()>) -> Result<()> {
        // Entries never change, so stopping at today's last one gives today's snapshot.
        let last = self.ledger.read(|tx| tx.trail_end())?.sequence;
        let mut after = None;
        loop {
            let read = |tx: &Transaction<'_>| tx.audit_entries_after(after, ENTRIES_AT_ONCE);
            let entries = self.ledger.read(read)?;
            for entry in &entries {
                // Signed, as the ledger orders them.
                if entry.sequence.cast_signed() > last.cast_signed() {
                    return Ok(());
                }
                written(write(entry))?;
            }
            match entries.last() {
                Some(entry) => after = Some(entry.sequence),
                None => return Ok(()),
            }
        }
    }
}

fn written(outcome: io::Result<()>) -> Result<()> {
    Ok(outcome.map_err(|error| FileError::io(Path::new("the export"), error))?)
}
