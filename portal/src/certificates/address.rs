//! Which certificate a request means.

use axum::http::StatusCode;
use serde::Deserialize;
use sshca_authority::{CertificateFilter, CertificateRecord, Records};
use sshca_formats::same_user;

use super::{Failure, given};
use crate::{app::App, error::ApiError};

/// Unchecked, and an empty field counts as absent. A serial alone will do unless imported
/// certificates share it; beside an ID, it must be that certificate's.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Address {
    pub(crate) id: String,
    pub(crate) serial: String,
}

impl Address {
    /// From a field that holds an ID or a serial.
    pub(crate) fn either(text: &str) -> Self {
        let (text, empty) = (text.to_owned(), String::new());
        let (id, serial) = match text.contains('-') {
            true => (text, empty),
            false => (empty, text),
        };
        Self { id, serial }
    }

    /// With an `owner`, another user's certificate is as unknown as one never issued.
    pub(crate) async fn find(
        &self,
        app: &App,
        owner: Option<&str>,
    ) -> Result<CertificateRecord, Failure> {
        only(self.find_all(app, owner).await?)
    }

    pub(super) async fn find_all(
        &self,
        app: &App,
        owner: Option<&str>,
    ) -> Result<Vec<CertificateRecord>, Failure> {
        let serial = given(Some(&self.serial)).map(str::parse::<u64>).transpose();
        let serial = serial.map_err(|_| Failure::unknown_serial())?;
        let mut records = match (self.id().map(str::to_owned), serial) {
            (Some(id), _) => vec![app.read(move |ca| Records::of(ca).with_id(&id)).await?.0],
            (None, Some(_)) => {
                let mut filter = CertificateFilter::default();
                (filter.serial, filter.user) = (serial, owner.map(str::to_owned));
                app.read(move |ca| ca.certificates(&filter)).await?
            }
            (None, None) => Vec::new(),
        };
        records.retain(|record| {
            serial.is_none_or(|serial| serial == record.serial)
                && owner.is_none_or(|owner| same_user(owner, &record.user))
        });
        Ok(records)
    }

    pub(super) fn id(&self) -> Option<&str> {
        given(Some(&self.id))
    }

    /// `missing` is what LemonLDAP::NG says when there is none.
    pub(super) fn serial(&self, missing: &'static str) -> Result<u64, Failure> {
        let advice = "give the certificate's serial";
        let serial = given(Some(&self.serial));
        let serial = serial.ok_or_else(|| Failure::bad_request(missing, advice))?;
        serial.parse().map_err(|_| Failure::unknown_serial())
    }
}

/// It never guesses, since the wrong key could then be banned.
pub(super) fn only(mut records: Vec<CertificateRecord>) -> Result<CertificateRecord, Failure> {
    if records.len() > 1 {
        let advice = "several certificates have this serial; choose one from the list of certificates, or give its id";
        return Err(ApiError::new(StatusCode::CONFLICT, advice).into());
    }
    records.pop().ok_or_else(Failure::unknown_serial)
}
