//! Every record and every audit entry, oldest first, from one snapshot and in constant memory.

use std::{io, path::Path};

use sshca_system::files::FileError;

use crate::{
    ca::authority::Authority,
    model::{AuditEntry, CertificateRecord, Result},
};

impl Authority {
    /// Gives `write` each record.
    pub fn export_certificates(
        &self,
        mut write: impl FnMut(&CertificateRecord) -> io::Result<()>,
    ) -> Result<()> {
        self.ledger
            .read(|tx| tx.for_each_record(self.now(), |record| written(write(record))))
    }

    /// Gives `write` each audit entry.
    pub fn export_audit(&self, mut write: impl FnMut(&AuditEntry) -> io::Result<()>) -> Result<()> {
        self.ledger
            .read(|tx| tx.for_each_audit_entry(None, |entry| written(write(&entry))))
    }
}

fn written(outcome: io::Result<()>) -> Result<()> {
    Ok(outcome.map_err(|error| FileError::io(Path::new("the export"), error))?)
}
