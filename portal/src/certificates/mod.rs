//! Signing, finding and revoking for a caller: what the pages and the JSON routes share.

mod address;
mod revoke;
mod search;
mod sign;

pub(crate) use address::Address;
pub(crate) use revoke::{RevokeOrder, Revoked, lock, revoke, revoke_own, unlock};
pub(crate) use search::{Search, own, owner_id, record_of, search};
pub(crate) use sign::{SignOrder, sign};
use sshca_authority::{Error, Refusal, RoleRefusal};
use sshca_formats::text::quoted;

use crate::error::ApiError;

/// Why it was not done. Pages show it as an [`ApiError`].
#[derive(Debug)]
pub(crate) struct Failure {
    /// For people.
    pub(crate) error: ApiError,
    /// The fixed words that scripts match, where LemonLDAP::NG has the same failure.
    pub(crate) fixed: Option<&'static str>,
}

impl Failure {
    pub(crate) fn bad_request(fixed: &'static str, message: impl Into<String>) -> Self {
        Self {
            error: ApiError::bad_request(message),
            fixed: Some(fixed),
        }
    }

    fn not_found(fixed: &'static str, message: impl Into<String>) -> Self {
        Self {
            error: ApiError::not_found(message),
            fixed: Some(fixed),
        }
    }

    fn unknown_serial() -> Self {
        Self::not_found("Certificate not found", "no such certificate was found")
    }
}

impl From<ApiError> for Failure {
    fn from(error: ApiError) -> Self {
        Self { error, fixed: None }
    }
}

impl From<Failure> for ApiError {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Refused(refusal) => refusal.into(),
            other => ApiError::from(other).into(),
        }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        let mut error = ApiError::from(refusal.clone());
        // The CA's own advice names flags of the command line.
        let fixed = match refusal {
            Refusal::UnknownSerial(_)
            | Refusal::UnknownRecord(_)
            | Refusal::ForeignSerial { .. } => {
                return Self::unknown_serial();
            }
            Refusal::BadValue { what: "label", .. } => {
                error.message = "a label is at most 128 bytes, with no control characters".into();
                Some("Invalid label")
            }
            Refusal::LabelInUse { .. } => Some("Label already used for another key"),
            Refusal::AlreadyRevoked(_) => Some("Certificate already revoked"),
            Refusal::NoPrincipals => {
                error.message = "the role gives you no principal; ask an administrator".into();
                Some("No principals available")
            }
            Refusal::Role(RoleRefusal::NoUsablePrincipal(_)) => {
                error = ApiError::bad_request(error.message);
                Some("No principals available")
            }
            Refusal::Role(RoleRefusal::Unknown(role)) => {
                error = ApiError::bad_request(format!("there is no role {}", quoted(&role)));
                None
            }
            Refusal::Role(RoleRefusal::HeldUnderAnotherRole { serial, .. }) => {
                error.message = format!(
                    "this key has an active certificate (serial {serial}) under another role; use another key to hold both, or ask to replace it"
                );
                None
            }
            _ => None,
        };
        Self { error, fixed }
    }
}

/// A field that was left empty was not given.
fn given(field: Option<&str>) -> Option<&str> {
    field.map(str::trim).filter(|text| !text.is_empty())
}
