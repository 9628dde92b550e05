//! A certificate's record, made ready for a template.

use sshca_authority::{CertificateRecord, CertificateStatus};
use sshca_formats::text::printable;

use super::{link, moment::Moment, scope::Scope};

/// Templates escape markup. Characters that would hide or reorder text are escaped here.
pub(super) struct CertificateRow {
    pub(super) id: String,
    pub(super) serial: u64,
    pub(super) status: CertificateStatus,
    pub(super) user: String,
    pub(super) label: String,
    pub(super) fingerprint: String,
    pub(super) has_key: bool,
    pub(super) key_id: String,
    pub(super) principals: String,
    pub(super) role: Option<String>,
    pub(super) issued: Moment,
    pub(super) expires: Moment,
    pub(super) expires_soon: bool,
    pub(super) superseded_by: Option<u64>,
    pub(super) revoked: Option<Revoked>,
    /// An expired or superseded certificate is too, since its logins may still be open.
    pub(super) revocable: bool,
    pub(super) admin_link: String,
    /// Only on its owner's pages, for an active certificate, while there is an access policy.
    pub(super) scope: Option<Scope>,
}

pub(super) struct Revoked {
    pub(super) at: Moment,
    pub(super) by: String,
    pub(super) reason: String,
}

impl CertificateRow {
    pub(super) fn new(record: &CertificateRecord) -> Self {
        let lifetime = record.valid_until.saturating_sub(record.issued_at);
        let left = record.valid_until.saturating_sub(sshca_system::now());
        let serial = record.serial.to_string();
        Self {
            id: record.id.clone(),
            serial: record.serial,
            status: record.status,
            user: shown(&record.user),
            label: shown(&record.label),
            fingerprint: (record.fingerprint).map_or("unknown key".into(), |key| key.to_string()),
            has_key: record.fingerprint.is_some(),
            key_id: shown(&record.key_id),
            principals: shown(&record.principals.join(", ")),
            role: record.role.clone(),
            issued: Moment(record.issued_at),
            expires: Moment(record.valid_until),
            expires_soon: left < lifetime / 10,
            superseded_by: record.superseded_by,
            revoked: record.revoked_at.map(|at| Revoked {
                at: Moment(at),
                by: shown_if_any(record.revoked_by.as_deref()),
                reason: shown_if_any(record.revoke_reason.as_deref()),
            }),
            revocable: record.revoked_at.is_none() && record.status != CertificateStatus::Revoked,
            admin_link: link(
                "/ssh/admin/certificate",
                &[
                    ("user", &record.user),
                    ("serial", &serial),
                    ("id", &record.id),
                ],
            ),
            scope: None,
        }
    }

    pub(super) fn with_scope(self, scope: Option<Scope>) -> Self {
        Self { scope, ..self }
    }

    pub(super) fn needs_renewal(&self) -> bool {
        self.scope == Some(Scope::NeedsRenewal)
    }

    pub(super) fn follows_policy(&self) -> bool {
        self.scope == Some(Scope::Full)
    }

    pub(super) fn is_narrow(&self) -> bool {
        self.scope == Some(Scope::Narrow)
    }

    pub(super) fn is_active(&self) -> bool {
        self.status == CertificateStatus::Active
    }
}

pub(super) fn shown(text: &str) -> String {
    printable(text).into_owned()
}

pub(super) fn shown_if_any(text: Option<&str>) -> String {
    shown(text.unwrap_or_default())
}
