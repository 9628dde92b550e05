//! The envelope around an answer, and the statuses of failures.

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use serde::Serialize;
use serde_json::Value;
use sshca_authority::{Error, IssuerRefusal, Refusal, RoleRefusal};

use crate::error::ApiError;

/// What a handler of this dialect returns.
pub(super) type Answer = Result<Reply, Fault>;

/// A success: 200 in the envelope, or 204 if there is nothing to say.
#[derive(Default, Serialize)]
pub(super) struct Reply {
    request_id: String,
    pub(super) lease_id: String,
    renewable: bool,
    /// In seconds.
    pub(super) lease_duration: u64,
    data: Value,
    wrap_info: (),
    warnings: Option<Vec<String>>,
    pub(super) auth: Value,
}

/// A failure. The transport sends it as `{"errors": […]}`.
pub(super) struct Fault(pub(super) ApiError);

impl Reply {
    pub(super) fn data(data: Value) -> Self {
        Self {
            data,
            ..Self::default()
        }
    }

    pub(super) fn nothing() -> Self {
        Self::default()
    }

    pub(super) fn warn(mut self, warnings: impl IntoIterator<Item = String>) -> Self {
        for warning in warnings {
            self.warnings.get_or_insert_default().push(warning);
        }
        self
    }
}

impl IntoResponse for Reply {
    fn into_response(mut self) -> Response {
        if self.data.is_null() && self.auth.is_null() && self.warnings.is_none() {
            return StatusCode::NO_CONTENT.into_response();
        }
        self.request_id = uuid::Uuid::new_v4().to_string();
        Json(self).into_response()
    }
}

impl Fault {
    /// 400, for any mistake of the caller's.
    pub(super) fn invalid(message: impl ToString) -> Self {
        Self(ApiError::bad_request(message.to_string()))
    }

    /// 404 with no text, which clients read as "nothing is stored there".
    pub(super) fn absent() -> Self {
        Self(ApiError::not_found(""))
    }
}

impl From<ApiError> for Fault {
    fn from(error: ApiError) -> Self {
        Self(error)
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::UserLocked(_)
            | Refusal::SignIn(_)
            | Refusal::Role(
                RoleRefusal::NotMember { .. }
                | RoleRefusal::NeedsAdministrator(_)
                | RoleRefusal::ForAnotherUser,
            ) => Self(ApiError::forbidden(refusal.to_string())),
            Refusal::Issuer(IssuerRefusal::NoDefault) => {
                Self::invalid("no default issuer currently configured")
            }
            Refusal::ClockJumped { .. } => Self(refusal.into()),
            Refusal::NoPrincipals => {
                Self::invalid("a certificate needs a principal; give valid_principals")
            }
            _ => Self::invalid(refusal),
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Refused(refusal) => refusal.into(),
            _ => Self(error.into()),
        }
    }
}

impl IntoResponse for Fault {
    fn into_response(self) -> Response {
        self.0.into_response()
    }
}
