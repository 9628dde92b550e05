//! The `/ssh/*` routes for people and their programs.

mod admin;
mod body;
mod own;
mod own_list;

use serde::Serialize;
use sshca_authority::{CertificateRecord, CertificateStatus};
use sshca_formats::{
    Fingerprint,
    json::{decimal, optional_decimal},
};

use crate::{
    certificates::{Address, owner_id},
    error::ApiError,
    routes::{Access, Routes},
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .get("/ssh/whoami", Access::User, own::whoami)
        .post("/ssh/sign", Access::User, own::sign)
        .get("/ssh/mycerts", Access::User, own_list::list)
        .post("/ssh/myrevoke", Access::User, own::revoke)
        .get("/ssh/certs", Access::Admin, admin::search)
        .post("/ssh/revoke", Access::Admin, admin::revoke)
        .post("/ssh/lock", Access::Admin, admin::lock)
        .post("/ssh/unlock", Access::Admin, admin::unlock)
}

fn address(fields: &body::Fields) -> Result<Address, ApiError> {
    Ok(Address {
        id: fields.text("id")?.unwrap_or_default(),
        serial: fields.text("serial")?.unwrap_or_default(),
    })
}

/// A certificate in a list.
#[derive(Serialize)]
struct Entry {
    id: String,
    #[serde(with = "decimal")]
    serial: u64,
    key_id: String,
    label: String,
    fingerprint: Option<Fingerprint>,
    principals: String,
    issued_at: u64,
    expires_at: u64,
    status: CertificateStatus,
    role: Option<String>,
}

/// The same, as an administrator sees it.
#[derive(Serialize)]
struct FullEntry {
    #[serde(flatten)]
    entry: Entry,
    session_id: String,
    user: String,
    revoked_at: Option<u64>,
    revoked_by: Option<String>,
    revoke_reason: Option<String>,
    #[serde(with = "optional_decimal")]
    superseded_by: Option<u64>,
}

impl From<CertificateRecord> for Entry {
    fn from(record: CertificateRecord) -> Self {
        Self {
            id: record.id,
            serial: record.serial,
            key_id: record.key_id,
            label: record.label,
            fingerprint: record.fingerprint,
            principals: record.principals.join(","),
            issued_at: record.issued_at,
            expires_at: record.valid_until,
            status: record.status,
            role: record.role,
        }
    }
}

impl From<CertificateRecord> for FullEntry {
    fn from(mut record: CertificateRecord) -> Self {
        Self {
            session_id: owner_id(&record.user),
            user: std::mem::take(&mut record.user),
            revoked_at: record.revoked_at,
            revoked_by: record.revoked_by.take(),
            revoke_reason: record.revoke_reason.take(),
            superseded_by: record.superseded_by,
            entry: record.into(),
        }
    }
}
