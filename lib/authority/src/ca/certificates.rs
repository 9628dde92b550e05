//! Looking certificates up.

use std::cmp::Reverse;

use sshca_formats::Certificate;

use super::authority::Authority;
use crate::{
    model::{
        CertificateFilter, CertificateRecord, CertificateStatus, ImportRefusal, Refusal, Result,
    },
    store::Transaction,
};

const PART: usize = 256;

/// What [`Authority::certificates`] gives, a part at a time. Between parts it holds no read open,
/// and keeps eight bytes for each record that is still to come.
///
/// Which records there are is settled with the first part. Each is given as it is when its own part
/// is read, and is left out if it no longer has a status that was asked for.
#[derive(Debug)]
pub struct CertificateCursor {
    filter: CertificateFilter,
    /// Oldest first. `None` before the first part.
    ids: Option<Vec<u64>>,
}

impl CertificateCursor {
    /// Reads nothing yet.
    pub fn new(filter: CertificateFilter) -> Self {
        Self { filter, ids: None }
    }

    /// Whether the last part has been read.
    pub fn is_finished(&self) -> bool {
        self.ids.as_ref().is_some_and(Vec::is_empty)
    }

    /// The next records, newest first. A part before the last may be empty.
    pub fn next_part(&mut self, ca: &Authority) -> Result<Vec<CertificateRecord>> {
        ca.ledger.read(|tx| self.read(tx, ca.now()))
    }

    fn read(&mut self, tx: &Transaction<'_>, now: u64) -> Result<Vec<CertificateRecord>> {
        let ids = match &mut self.ids {
            Some(ids) => ids,
            none => none.insert(
                tx.search_ids(&self.filter, now)?
                    .into_iter()
                    .rev()
                    .collect(),
            ),
        };
        let rest = ids.len().saturating_sub(PART);
        let mut rows = tx.with_ids(ids.get(rest..).unwrap_or_default(), now)?;
        ids.truncate(rest);
        rows.sort_unstable_by_key(|row| Reverse(row.id));
        let filter = &self.filter;
        let fits = |record: &CertificateRecord| {
            filter.status.is_none_or(|status| status == record.status)
                && !(filter.hide_superseded && record.status == CertificateStatus::Superseded)
        };
        Ok(rows
            .into_iter()
            .map(|row| row.record)
            .filter(fits)
            .collect())
    }
}

/// Certificates by their [ID](CertificateRecord::id), which no two share.
pub struct Records<'a>(&'a Authority);

impl<'a> Records<'a> {
    /// Those of this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// The record with this ID, and its certificate unless it was imported without one.
    pub fn with_id(&self, id: &str) -> Result<(CertificateRecord, Option<Certificate>)> {
        self.0.ledger.read(|tx| {
            let row = tx.with_record_id(id, self.0.now())?;
            let row = row.ok_or_else(|| Refusal::UnknownRecord(id.to_owned()))?;
            let certificate = row.record.fingerprint.map(|_| tx.stored_certificate(&row));
            Ok((row.record, certificate.transpose()?))
        })
    }
}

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
