//! How a request fails.

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde_json::json;
use sshca_authority::{
    CustodyError, Error, HistoryRefusal, PolicyRefusal, Refusal, RequestRefusal, RoleRefusal,
    ScimRefusal, TemporaryRefusal,
};

/// A status, and a message that is fit for the caller to read. It is sent as `{"error": …}`.
#[derive(Clone, Debug)]
pub(crate) struct ApiError {
    pub(crate) status: StatusCode,
    pub(crate) message: String,
}

/// As an extension of a response, this counts a wrong secret against the client's address.
/// A 401 to a request with an `Authorization` header is counted without it.
#[derive(Clone, Copy)]
pub(crate) struct FailedAuthentication;

impl ApiError {
    pub(crate) fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self {
            status,
            message: message.into(),
        }
    }

    pub(crate) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(crate) fn unauthorized(message: impl Into<String>) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, message)
    }

    pub(crate) fn forbidden(message: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, message)
    }

    pub(crate) fn not_found(message: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, message)
    }

    /// Logs `cause`, and tells the caller none of it.
    pub(crate) fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!(%cause, "a request failed");
        let message = "the portal failed; its log says why";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }
}

impl From<Refusal> for ApiError {
    fn from(refusal: Refusal) -> Self {
        let status = match &refusal {
            Refusal::LabelInUse { .. } => StatusCode::CONFLICT,
            Refusal::UnknownSerial(_)
            | Refusal::UnknownRecord(_)
            | Refusal::UnknownLabel { .. } => StatusCode::NOT_FOUND,
            // Whether a serial exists is not for another user to learn.
            Refusal::ForeignSerial { serial, .. } => return Refusal::UnknownSerial(*serial).into(),
            Refusal::Role(RoleRefusal::HeldUnderAnotherRole { .. }) => StatusCode::CONFLICT,
            Refusal::KeyBanned(_)
            | Refusal::UserLocked(_)
            | Refusal::SignIn(_)
            | Refusal::OverQuota { .. }
            | Refusal::Role(_) => StatusCode::FORBIDDEN,
            Refusal::ClockJumped { .. } => {
                tracing::error!(cause = %refusal, "the CA needs attention");
                StatusCode::SERVICE_UNAVAILABLE
            }
            Refusal::Policy(refusal) => match refusal {
                PolicyRefusal::NoPolicy | PolicyRefusal::UnknownVersion(_) => StatusCode::NOT_FOUND,
                PolicyRefusal::Suspended
                | PolicyRefusal::Overtaken
                | PolicyRefusal::WouldLockOut(_) => StatusCode::CONFLICT,
                PolicyRefusal::NotAllowed { .. }
                | PolicyRefusal::NoOwner(_)
                | PolicyRefusal::Narrow(_)
                | PolicyRefusal::ReservedPrincipal(_) => StatusCode::FORBIDDEN,
                _ => StatusCode::BAD_REQUEST,
            },
            Refusal::Request(refusal) => match refusal {
                RequestRefusal::Unknown(_) => StatusCode::NOT_FOUND,
                RequestRefusal::AlreadyApproved(_)
                | RequestRefusal::Settled { .. }
                | RequestRefusal::Undelivered { .. }
                | RequestRefusal::Futile(_) => StatusCode::CONFLICT,
                RequestRefusal::BadDuration(_)
                | RequestRefusal::NoReason
                | RequestRefusal::HostNotCovered(_) => StatusCode::BAD_REQUEST,
                _ => StatusCode::FORBIDDEN,
            },
            Refusal::History(HistoryRefusal::UnknownLogin(_)) => StatusCode::NOT_FOUND,
            Refusal::History(HistoryRefusal::EmptyPeriod | HistoryRefusal::NoHostFits(_)) => {
                StatusCode::BAD_REQUEST
            }
            Refusal::History(_) => StatusCode::CONFLICT,
            Refusal::Scim(ScimRefusal::NoSuchUser(_) | ScimRefusal::NoSuchPerson(_)) => {
                StatusCode::NOT_FOUND
            }
            Refusal::Temporary(refusal) => match refusal {
                TemporaryRefusal::Unknown(_) => StatusCode::NOT_FOUND,
                TemporaryRefusal::NoRole { .. } | TemporaryRefusal::CannotDeploy(_) => {
                    StatusCode::FORBIDDEN
                }
                TemporaryRefusal::Ended(_) | TemporaryRefusal::External { .. } => {
                    StatusCode::CONFLICT
                }
                TemporaryRefusal::DeployFailed { .. } => StatusCode::BAD_GATEWAY,
                _ => StatusCode::BAD_REQUEST,
            },
            _ => StatusCode::BAD_REQUEST,
        };
        Self::new(status, refusal.to_string())
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        let message = match error {
            Error::Refused(refusal) => return refusal.into(),
            Error::BundleUnsigned(_) => {
                "the change is recorded, but hosts cannot be told of it yet; the portal's log says why"
            }
            Error::History(_) => "the login history is unavailable; the portal's log says why",
            Error::Database(_) => {
                "the CA is unavailable, since its database cannot be used; try again later"
            }
            Error::Custody(CustodyError::NotOnThisNode(_)) => {
                "the CA is unavailable on this portal, which lacks one of its keys; its log says which"
            }
            Error::Ledger(_) | Error::Misplaced(_) | Error::Custody(_) | Error::NoCa(_) => {
                "the CA is unavailable; try again later"
            }
            _ => return Self::internal(error),
        };
        tracing::error!(cause = %error, "the CA is unavailable");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(json!({ "error": self.message }))).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            let scheme = HeaderValue::from_static("Bearer");
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, scheme);
        }
        response
    }
}
