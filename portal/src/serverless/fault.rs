//! This dialect's errors.

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde_json::json;
use sshca_authority::{Error, HostRefusal, ProvenRefusal, Refusal, RoleRefusal};

use super::Version;
use crate::error::{ApiError, FailedAuthentication};

const INTERNAL: u16 = 7000;
const INVALID: u16 = 7001;
const UNAUTHORIZED: u16 = 7003;
const FORBIDDEN: u16 = 7004;

pub(super) struct Fault {
    status: StatusCode,
    code: u16,
    message: String,
    member: Option<&'static str>,
    /// Counts against the client's address, though its status is not 401.
    is_wrong_secret: bool,
}

impl Fault {
    pub(super) fn invalid(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, INVALID, message)
    }

    pub(super) fn member(name: &'static str, message: impl ToString) -> Self {
        Self {
            member: Some(name),
            ..Self::invalid(message)
        }
    }

    pub(super) fn other_subject() -> Self {
        Self::forbidden("the bearer token and the identity are about different subjects")
    }

    pub(super) fn of_host_request(error: Error, version: Version) -> Self {
        match &error {
            Error::Refused(Refusal::Host(HostRefusal::BadJoinToken)) => {
                ApiError::unauthorized(error.to_string()).into()
            }
            Error::Refused(refusal) if denies_the_caller(refusal) => match version {
                Version::V2 => Self::forbidden(error),
                Version::V3 => Self::new(StatusCode::UNAUTHORIZED, UNAUTHORIZED, error),
            },
            _ => Self::of(error, version),
        }
    }

    pub(super) fn of_renewal(error: Error, version: Version) -> Self {
        match (&error, version) {
            (Error::Refused(Refusal::Proven(ProvenRefusal::Revoked)), Version::V2) => {
                Self::forbidden(error)
            }
            _ => Self::of(error, version),
        }
    }

    pub(super) fn of(error: Error, version: Version) -> Self {
        match &error {
            Error::Refused(Refusal::Proven(ProvenRefusal::Proof(_) | ProvenRefusal::ProofUsed)) => {
                Self::member(version.proof_member(), error)
            }
            Error::Refused(Refusal::Role(RoleRefusal::TooLong { .. })) => {
                Self::member("lifetime", error)
            }
            _ => ApiError::from(error).into(),
        }
    }

    fn forbidden(message: impl ToString) -> Self {
        Self::new(StatusCode::FORBIDDEN, FORBIDDEN, message)
    }

    fn new(status: StatusCode, code: u16, message: impl ToString) -> Self {
        Self {
            status,
            code,
            message: message.to_string(),
            member: None,
            is_wrong_secret: false,
        }
    }
}

fn denies_the_caller(refusal: &Refusal) -> bool {
    matches!(
        refusal,
        Refusal::UserLocked(_)
            | Refusal::SignIn(_)
            | Refusal::Role(RoleRefusal::NotMember { .. } | RoleRefusal::NotAllowed { .. })
            | Refusal::Host(HostRefusal::NameNotCovered(_))
            | Refusal::Proven(ProvenRefusal::NameCertified(_) | ProvenRefusal::UnlimitedNames)
    )
}

impl From<ApiError> for Fault {
    fn from(ApiError { status, message }: ApiError) -> Self {
        if status.is_server_error() {
            return Self::new(status, INTERNAL, message);
        }
        Self {
            is_wrong_secret: status == StatusCode::UNAUTHORIZED,
            ..Self::invalid(message)
        }
    }
}

impl IntoResponse for Fault {
    fn into_response(self) -> Response {
        let Self { code, message, .. } = &self;
        tracing::info!(code, reason = message, "refused a certificate request");
        let error = match self.member {
            Some(name) => json!({"code": code, "message": message, "path": ["body", name]}),
            None => json!({"code": code, "message": message}),
        };
        let body = json!({"success": false, "errors": [error], "result": {}});
        let mut response = (self.status, Json(body)).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            let scheme = HeaderValue::from_static("Bearer");
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, scheme);
        }
        if self.is_wrong_secret {
            response.extensions_mut().insert(FailedAuthentication);
        }
        response
    }
}
