//! Recording certificates and finding them again.

use sshca_formats::{Certificate, CertificateKind, CertificateTerms, Fingerprint};

use super::{keys::KeyRow, spellings::OWNER_SPELLINGS};
use crate::{
    model::{CertificateRecord, CertificateStatus, Error, Result},
    store::{
        engine::Transaction,
        spool::Spool,
        value::{Insert, Row, Value, ordered, values},
    },
};

const COLUMNS: &str = "id, first_serial, state, valid_until, serial, user_name, label, fingerprint, kind, key_id, principals, \
    issuer_id, issued_at, valid_from, superseded_by, revoked_at, revoked_by, revoke_reason, role_name";

/// The second and third parts of `certificates_by_user`, which serves only a query that repeats them.
pub(super) const CLAIMED_LABEL: &str = "(CASE WHEN standalone = 0 THEN label END)";

pub(super) const ID_OR_EXPIRY: &str = "(CASE WHEN standalone = 0 THEN id ELSE valid_until END)";

#[derive(Clone)]
pub(crate) struct CertificateRow {
    pub(crate) id: u64,
    /// Names the record that the certificate belongs to.
    pub(crate) first_serial: u64,
    pub(crate) record: CertificateRecord,
}

pub(crate) struct SpooledRecords(Spool);

pub(crate) struct NewCertificate<'a> {
    pub(crate) id: u64,
    pub(crate) terms: &'a CertificateTerms,
    /// Its principals, apart from the owner's.
    pub(crate) principals: &'a [String],
    pub(crate) issuer: &'a KeyRow,
    pub(crate) user: &'a str,
    pub(crate) label: String,
    pub(crate) role: Option<String>,
    pub(crate) standalone: bool,
    pub(crate) first_serial: u64,
    pub(crate) issued_at: u64,
}

impl Transaction<'_> {
    pub(crate) fn insert_record(&self, new: &NewCertificate<'_>) -> Result<CertificateRecord> {
        let terms = new.terms;
        let record = CertificateRecord {
            id: String::new(),
            serial: terms.serial,
            status: CertificateStatus::Active,
            user: new.user.to_owned(),
            label: new.label.clone(),
            fingerprint: Some(terms.key.fingerprint()),
            kind: terms.kind,
            key_id: terms.key_id.clone(),
            principals: new.principals.to_vec(),
            issuer_id: new.issuer.id.clone(),
            issued_at: new.issued_at,
            valid_from: terms.valid_after,
            valid_until: terms.valid_before,
            superseded_by: None,
            revoked_at: None,
            revoked_by: None,
            revoke_reason: None,
            role: new.role.clone(),
        }
        .stored_in(new.id);

        self.insert(
            &Insert {
                table: "certificates",
                columns: "id, serial, issuer_id, first_serial, user_name, label, fingerprint, kind, key_id, principals,
                    issued_at, valid_from, valid_until, role_name, standalone, state",
                ending: "",
            },
            values![
                new.id,
                record.serial,
                &record.issuer_id,
                new.first_serial,
                &record.user,
                &record.label,
                record.fingerprint.as_ref(),
                record.kind.as_str(),
                &record.key_id,
                serde_json::to_string(&record.principals).map_err(Error::damaged)?,
                record.issued_at,
                ordered(record.valid_from),
                ordered(record.valid_until),
                record.role.as_ref(),
                new.standalone,
                "issued",
            ],
        )?;

        self.note_search_names(&record)?;
        Ok(record)
    }

    pub(crate) fn store_certificate(&self, id: u64, certificate: &Certificate) -> Result<()> {
        let insert = &Insert {
            table: "certificate_blobs",
            columns: "id, certificate",
            ending: "",
        };
        self.insert(insert, values![id, certificate.blob()])
    }

    /// `None` for a record that was imported without its certificate.
    pub(crate) fn certificate_of(&self, record: &CertificateRecord) -> Result<Option<Certificate>> {
        let sql = "SELECT certificate FROM certificate_blobs WHERE id = ?1";
        let blob: Option<Vec<u8>> = self
            .column(sql, values![CertificateRecord::row_in(&record.id)])?
            .pop();
        blob.map(|blob| Certificate::from_blob(&blob).map_err(Error::damaged))
            .transpose()
    }

    /// The row of exactly this certificate, byte for byte.
    pub(crate) fn row_of(
        &self,
        certificate: &Certificate,
        now: u64,
    ) -> Result<Option<CertificateRow>> {
        let key = Some(certificate.key().fingerprint());
        for row in self.with_serial(certificate.serial(), now)? {
            if row.record.fingerprint == key
                && self.stored_certificate(&row)?.blob() == certificate.blob()
            {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    pub(crate) fn stored_certificate(&self, row: &CertificateRow) -> Result<Certificate> {
        let blob: Vec<u8> = self.value(
            "SELECT certificate FROM certificate_blobs WHERE id = ?1",
            values![row.id],
        )?;
        Certificate::from_blob(&blob).map_err(Error::damaged)
    }

    pub(crate) fn with_record_id(&self, id: &str, now: u64) -> Result<Option<CertificateRow>> {
        let Some(row) = CertificateRecord::row_in(id) else {
            return Ok(None);
        };
        let found = self
            .certificate_rows("WHERE id = ?1", values![row], now)?
            .pop();
        Ok(found.filter(|row| row.record.id == id))
    }

    pub(crate) fn with_serial(&self, serial: u64, now: u64) -> Result<Vec<CertificateRow>> {
        self.certificate_rows("WHERE serial = ?1 ORDER BY id DESC", values![serial], now)
    }

    /// An active one comes first, and one signed here before an import, which may be far older.
    pub(crate) fn latest_for_key(
        &self,
        user: &str,
        key: &Fingerprint,
        now: u64,
    ) -> Result<Option<CertificateRow>> {
        // One query that ordered them so would read the key's whole history.
        match self.active_for_key(user, key, now)?.into_iter().next() {
            None => self.latest_ended_for_key(user, key, now),
            active => Ok(active),
        }
    }

    /// The same, for a key that has no active certificate.
    pub(crate) fn latest_ended_for_key(
        &self,
        user: &str,
        key: &Fingerprint,
        now: u64,
    ) -> Result<Option<CertificateRow>> {
        let latest = |or_imported: bool| {
            self.latest_of_each_spelling(
                "fingerprint = ?2 AND standalone = 0 AND imported <= ?3 ORDER BY id",
                values![user, key, or_imported],
                now,
            )
        };
        match latest(true)?.pop() {
            None => Ok(None),
            any => Ok(latest(false)?.pop().or(any)),
        }
    }

    /// Those that a new certificate for the key supersedes: this spelling's first, the latest first.
    pub(crate) fn active_for_key(
        &self,
        user: &str,
        key: &Fingerprint,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        self.certificate_rows(
            "WHERE fingerprint = ?1 AND LOWER(user_name) = LOWER(?2) AND standalone = 0 AND state = 'issued' AND valid_until > ?3
             ORDER BY user_name <> ?2, imported, id DESC",
            values![key, user, ordered(now)],
            now,
        )
    }

    /// A label passes to another key only when no active certificate has it, so the latest one is
    /// the active one, if there is any. Release 0.1.0 gave each spelling labels of its own, and
    /// those must go on renewing, so this spelling's own counts before another's.
    pub(crate) fn latest_with_label(
        &self,
        user: &str,
        label: &str,
        now: u64,
    ) -> Result<Option<CertificateRow>> {
        let rows = self.each_latest_with_label(user, label, now)?.into_iter();
        Ok(rows.max_by_key(|CertificateRow { record, .. }| {
            (
                record.user == user,
                record.status == CertificateStatus::Active,
            )
        }))
    }

    /// One for each spelling of the user that has had the label, oldest first.
    pub(crate) fn each_latest_with_label(
        &self,
        user: &str,
        label: &str,
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        let labelled = format!("{CLAIMED_LABEL} = ?2 ORDER BY {ID_OR_EXPIRY}");
        self.latest_of_each_spelling(&labelled, values![user, label], now)
    }

    /// For the user `?1`, oldest first. `chosen` is a condition and an order that an index has.
    fn latest_of_each_spelling(
        &self,
        chosen: &str,
        parameters: &[Value],
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        let latest = format!(
            "SELECT id FROM certificates WHERE user_name = spelling AND {chosen} DESC LIMIT 1"
        );
        let clauses =
            format!("WHERE id IN (SELECT ({latest}) FROM ({OWNER_SPELLINGS}) AS spellings)");
        let mut rows = self.certificate_rows(&clauses, parameters, now)?;
        rows.sort_by_key(|row| row.id);
        Ok(rows)
    }

    /// Every record, oldest first.
    pub(crate) fn spool_records(&self) -> Result<SpooledRecords> {
        let sql = format!("SELECT {COLUMNS} FROM certificates ORDER BY id");
        self.spool(&sql).map(SpooledRecords)
    }

    /// In no order.
    pub(crate) fn with_ids(&self, ids: &[u64], now: u64) -> Result<Vec<CertificateRow>> {
        let sql = format!("SELECT {COLUMNS} FROM certificates WHERE id IN");
        self.rows_among(&sql, ids, |row| CertificateRow::read(row, now))
    }

    pub(super) fn certificate_rows(
        &self,
        clauses: &str,
        parameters: &[Value],
        now: u64,
    ) -> Result<Vec<CertificateRow>> {
        self.rows(
            &format!("SELECT {COLUMNS} FROM certificates {clauses}"),
            parameters,
            |row| CertificateRow::read(row, now),
        )
    }
}

impl SpooledRecords {
    pub(crate) fn for_each(
        self,
        now: u64,
        mut visit: impl FnMut(&CertificateRecord) -> Result<()>,
    ) -> Result<()> {
        (self.0).for_each_row(|row| visit(&CertificateRow::read(row, now)?.record))
    }
}

impl CertificateRow {
    fn read(row: &mut Row, now: u64) -> Result<Self> {
        let (id, first_serial) = (row.next()?, row.next()?);
        let (state, valid_until): (String, u64) = (row.next()?, row.next()?);
        let status = match state.as_str() {
            "issued" if now < valid_until => CertificateStatus::Active,
            "issued" => CertificateStatus::Expired,
            other => other.parse().map_err(Error::damaged)?,
        };
        let record = CertificateRecord {
            id: String::new(),
            status,
            valid_until,
            serial: row.next()?,
            user: row.next()?,
            label: row.next()?,
            fingerprint: row.next()?,
            kind: if row.next::<String>()? == CertificateKind::User.as_str() {
                CertificateKind::User
            } else {
                CertificateKind::Host
            },
            key_id: row.next()?,
            principals: serde_json::from_str(&row.next::<String>()?).map_err(Error::damaged)?,
            issuer_id: row.next()?,
            issued_at: row.next()?,
            valid_from: row.next()?,
            superseded_by: row.next()?,
            revoked_at: row.next()?,
            revoked_by: row.next()?,
            revoke_reason: row.next()?,
            role: row.next()?,
        };
        Ok(Self {
            id,
            first_serial,
            record: record.stored_in(id),
        })
    }
}
