//! Looking certificates up.

use sshca_formats::Certificate;

use super::authority::Authority;
use crate::model::{CertificateFilter, CertificateRecord, ImportRefusal, Refusal, Result};

impl Authority {
    /// Records, newest first.
    pub fn certificates(&self, filter: &CertificateFilter) -> Result<Vec<CertificateRecord>> {
        self.ledger.read(|tx| tx.search(filter, self.now()))
    }

    /// A page of records, newest first, and how many there are on all pages.
    pub fn certificate_page(
        &self,
        filter: &CertificateFilter,
    ) -> Result<(Vec<CertificateRecord>, u64)> {
        self.ledger.read(|tx| tx.search_counted(filter, self.now()))
    }

    /// The certificate with this serial, and its record. It refuses a serial that several share.
    pub fn certificate(&self, serial: u64) -> Result<(Certificate, CertificateRecord)> {
        self.ledger.read(|tx| {
            let mut rows = tx.with_serial(serial, self.now())?;
            if rows.len() > 1 {
                return Err(ImportRefusal::AmbiguousSerial {
                    serial,
                    count: rows.len(),
                }
                .into());
            }
            let row = rows.pop().ok_or(Refusal::UnknownSerial(serial))?;
            if row.record.fingerprint.is_none() {
                return Err(ImportRefusal::NoCertificate(serial).into());
            }
            Ok((tx.stored_certificate(&row)?, row.record))
        })
    }

    /// The record of exactly this certificate, if the ledger has one.
    pub fn record_of(&self, certificate: &Certificate) -> Result<Option<CertificateRecord>> {
        let row = self.ledger.read(|tx| tx.row_of(certificate, self.now()))?;
        Ok(row.map(|row| row.record))
    }
}
