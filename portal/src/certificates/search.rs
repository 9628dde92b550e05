//! The caller's own certificates, and an administrator's search of everybody's.

use serde::Deserialize;
use sha2::{Digest, Sha256};
use sshca_authority::{
    Actor, Authority, CertificateCursor, CertificateFilter, CertificateRecord, Error,
};

use super::{Failure, given};
use crate::{app::App, error::ApiError};

const DEFAULT_LIMIT: u64 = 100;
const MAX_LIMIT: u64 = 1000;
const MAX_TERM_BYTES: usize = 512;

/// A query string, unchecked. An empty field counts as absent.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Search {
    /// Part of the name, in any case.
    pub(crate) user: Option<String>,
    /// Part of the key ID, in any case.
    pub(crate) key_id: Option<String>,
    pub(crate) serial: Option<String>,
    pub(crate) fingerprint: Option<String>,
    pub(crate) status: Option<String>,
    pub(crate) limit: Option<String>,
    pub(crate) offset: Option<String>,
}

/// Records, newest first.
pub(crate) struct Page {
    pub(crate) records: Vec<CertificateRecord>,
    /// On all pages.
    pub(crate) total: u64,
    pub(crate) limit: u64,
    pub(crate) offset: u64,
}

/// The caller's certificates, newest first, without those that were superseded.
pub(crate) fn own(actor: &Actor) -> CertificateCursor {
    let mut filter = CertificateFilter::default();
    filter.user = Some(actor.name().to_owned());
    filter.hide_superseded = true;
    CertificateCursor::new(filter)
}

/// Superseded certificates are found only by their serial or their status.
pub(crate) async fn search(app: &App, actor: &Actor, query: &Search) -> Result<Page, Failure> {
    require_administrator(actor)?;
    let filter = query.filter()?;
    let (limit, offset) = (filter.limit.unwrap_or(DEFAULT_LIMIT), filter.offset);
    let (records, total) = app.read(move |ca| ca.certificate_page(&filter)).await?;
    Ok(Page {
        records,
        total,
        limit,
        offset,
    })
}

impl Search {
    /// For a caller that needs no total, which takes reading every match.
    pub(crate) fn filter(&self) -> Result<CertificateFilter, Failure> {
        let limit = number("limit", &self.limit)?.filter(|limit| *limit > 0);
        let limit = limit.unwrap_or(DEFAULT_LIMIT).min(MAX_LIMIT);
        let offset = number("offset", &self.offset)?.unwrap_or(0);

        let mut filter = CertificateFilter::default();
        filter.user_contains = term("user", &self.user)?;
        filter.key_id = term("key_id", &self.key_id)?;
        filter.serial = number("serial", &self.serial)?;
        filter.fingerprint = given(self.fingerprint.as_deref())
            .map(|text| text.parse::<sshca_formats::Fingerprint>())
            .transpose()
            .map_err(|error| ApiError::bad_request(error.to_string()))?;
        filter.status = given(self.status.as_deref()).map(str::parse).transpose()?;
        filter.hide_superseded = filter.serial.is_none() && filter.status.is_none();
        filter.limit = Some(limit);
        filter.offset = offset;
        Ok(filter)
    }
}

/// Stands for a user where LemonLDAP::NG has a `session_id`. It is no secret, and no session.
pub(crate) fn owner_id(user: &str) -> String {
    let mut id = hex::encode(Sha256::digest(user));
    id.truncate(32);
    id
}

/// The CA guards its changes, but not its reads.
pub(super) fn require_administrator(actor: &Actor) -> Result<(), ApiError> {
    if !actor.is_administrator() {
        return Err(ApiError::forbidden("this needs an administrator"));
    }
    Ok(())
}

fn number(name: &str, field: &Option<String>) -> Result<Option<u64>, ApiError> {
    given(field.as_deref())
        .map(str::parse)
        .transpose()
        .map_err(|_| ApiError::bad_request(format!("{name} must be a whole number")))
}

fn term(name: &str, field: &Option<String>) -> Result<Option<String>, ApiError> {
    match given(field.as_deref()) {
        Some(text) if text.len() > MAX_TERM_BYTES || text.contains('\0') => {
            Err(ApiError::bad_request(format!(
                "{name} is at most {MAX_TERM_BYTES} bytes, with no NUL"
            )))
        }
        text => Ok(text.map(str::to_owned)),
    }
}

/// Another user's serial is as unknown as one never issued.
pub(crate) fn record_of(
    ca: &Authority,
    user: &str,
    serial: u64,
) -> Result<Option<CertificateRecord>, Error> {
    let mut filter = CertificateFilter::default();
    filter.user = Some(user.to_owned());
    filter.serial = Some(serial);
    filter.limit = Some(1);
    Ok(ca.certificates(&filter)?.pop())
}
