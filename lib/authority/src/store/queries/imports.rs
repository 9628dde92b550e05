//! Recording certificates that were signed elsewhere.

use sshca_formats::Certificate;

use super::certificates::CertificateRow;
use crate::{
    model::{CertificateRecord, Error, Result},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

impl Transaction<'_> {
    /// Adds a record in a line of its own, without its certificate, and gives its row.
    pub(crate) fn insert_imported(
        &self,
        record: CertificateRecord,
        owner_guessed: bool,
    ) -> Result<CertificateRow> {
        let id: u64 = self.value("SELECT COALESCE(MAX(id), 0) + 1 FROM certificates", &[])?;
        self.execute(
            "INSERT INTO certificates (id, serial, first_serial, issuer_id, user_name, label, kind, key_id, principals,
                 issued_at, valid_from, valid_until, state, imported, owner_guessed)
             VALUES (?1, ?2, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, 'issued', 1, ?12)",
            values![
                id,
                record.serial,
                &record.issuer_id,
                &record.user,
                &record.label,
                record.kind.as_str(),
                &record.key_id,
                serde_json::to_string(&record.principals).map_err(Error::damaged)?,
                ordered(record.issued_at),
                ordered(record.valid_from),
                ordered(record.valid_until),
                owner_guessed,
            ],
        )?;
        self.note_search_names(&record)?;
        // A compacted KRL may have a range over this serial.
        self.mark_bundle_outdated()?;
        Ok(CertificateRow {
            id,
            first_serial: record.serial,
            record: record.stored_in(id),
        })
    }

    /// Gives a record its certificate, whose word counts for more than the record's.
    pub(crate) fn attach_certificate(
        &self,
        row: &mut CertificateRow,
        certificate: &Certificate,
    ) -> Result<()> {
        let terms = certificate.terms();
        row.record.fingerprint = Some(terms.key.fingerprint());
        row.record = row.record.clone().stored_in(row.id);
        self.execute(
            "UPDATE certificates SET fingerprint = ?2, kind = ?3, principals = ?4, valid_from = ?5, valid_until = ?6 WHERE id = ?1",
            values![
                row.id,
                row.record.fingerprint.as_ref(),
                terms.kind.as_str(),
                serde_json::to_string(&terms.principals).map_err(Error::damaged)?,
                ordered(terms.valid_after),
                ordered(terms.valid_before),
            ],
        )?;
        self.execute(
            "INSERT INTO certificate_blobs (id, certificate) VALUES (?1, ?2)",
            values![row.id, certificate.blob()],
        )?;
        Ok(())
    }

    pub(crate) fn is_owner_guessed(&self, row: &CertificateRow) -> Result<bool> {
        self.value(
            "SELECT owner_guessed FROM certificates WHERE id = ?1",
            values![row.id],
        )
    }

    /// Stores the row's owner, who is now certain, and its label.
    pub(crate) fn settle_owner(&self, row: &CertificateRow) -> Result<()> {
        self.execute(
            "UPDATE certificates SET user_name = ?2, label = ?3, owner_guessed = 0 WHERE id = ?1",
            values![row.id, &row.record.user, &row.record.label],
        )?;
        self.note_search_names(&row.record)
    }

    /// The records that might be this certificate. Serial 0 alone could match thousands.
    pub(crate) fn with_serial_and_key_id(
        &self,
        issuer_id: &str,
        serial: u64,
        key_id: &str,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        let own = self.certificate_rows(
            "WHERE serial = ?2 AND issuer_id = ?1 AND key_id = ?3 AND imported = 0",
            values![issuer_id, serial, key_id],
            now,
        )?;
        let imported = self.certificate_rows(
            "WHERE imported = 1 AND key_id = ?3 AND serial = ?2 AND issuer_id = ?1",
            values![issuer_id, serial, key_id],
            now,
        )?;
        Ok(own.into_iter().chain(imported).collect())
    }

    pub(crate) fn is_serial_shared(&self, row: &CertificateRow) -> Result<bool> {
        self.exists(
            "SELECT 1 FROM certificates WHERE serial = ?1 AND issuer_id = ?2 AND id <> ?3 LIMIT 1",
            values![row.record.serial, &row.record.issuer_id, row.id],
        )
    }
}
