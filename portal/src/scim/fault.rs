//! SCIM's answers and errors.

use axum::{
    body::to_bytes,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};
use sshca_authority::{Error, Refusal, ScimRefusal};

use crate::error::ApiError;

const MEDIA_TYPE: &str = "application/scim+json";
const MAX_ERROR_BYTES: usize = 16 * 1024;

pub(super) type Answer = Result<Response, Fault>;

pub(super) struct Fault {
    error: ApiError,
    scim_type: Option<&'static str>,
}

pub(super) fn reply(status: StatusCode, body: &Value) -> Response {
    (
        status,
        [(header::CONTENT_TYPE, MEDIA_TYPE)],
        body.to_string(),
    )
        .into_response()
}

pub(super) fn invalid(scim_type: &'static str, problem: impl Into<String>) -> ScimRefusal {
    let problem = problem.into();
    ScimRefusal::Invalid { scim_type, problem }
}

/// For an error that no handler here made, such as a 404 or a 429.
pub(crate) async fn reword(response: Response) -> Response {
    if (response.headers().get(header::CONTENT_TYPE)).is_some_and(|it| it == MEDIA_TYPE) {
        return response;
    }
    let (mut parts, body) = response.into_parts();
    let body = to_bytes(body, MAX_ERROR_BYTES).await.unwrap_or_default();
    let said: Value = serde_json::from_slice(&body).unwrap_or_default();
    let message = said.get("error").and_then(Value::as_str);
    let message = message.or(parts.status.canonical_reason());
    let error = ApiError::new(parts.status, message.unwrap_or_default());
    parts.headers.remove(header::CONTENT_LENGTH);
    let (ours, body) = Fault::from(error).into_response().into_parts();
    parts.headers.extend(ours.headers);
    Response::from_parts(parts, body)
}

impl From<ApiError> for Fault {
    fn from(error: ApiError) -> Self {
        let scim_type = None;
        Self { error, scim_type }
    }
}

impl From<ScimRefusal> for Fault {
    fn from(refusal: ScimRefusal) -> Self {
        let (status, scim_type) = match &refusal {
            ScimRefusal::Unknown => (StatusCode::NOT_FOUND, None),
            ScimRefusal::Duplicate { .. } => (StatusCode::CONFLICT, Some("uniqueness")),
            ScimRefusal::Invalid { scim_type, .. } => (StatusCode::BAD_REQUEST, Some(*scim_type)),
            // So that the provider tries again.
            ScimRefusal::NeedsProvider => {
                tracing::error!(cause = %refusal, "the SCIM settings are not in force");
                (StatusCode::SERVICE_UNAVAILABLE, None)
            }
            _ => (StatusCode::BAD_REQUEST, None),
        };
        let error = ApiError::new(status, refusal.to_string());
        Self { error, scim_type }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Refused(Refusal::Scim(refusal)) => refusal.into(),
            other => ApiError::from(other).into(),
        }
    }
}

impl IntoResponse for Fault {
    fn into_response(self) -> Response {
        let ApiError { status, message } = self.error;
        let mut body = json!({
            "schemas": ["urn:ietf:params:scim:api:messages:2.0:Error"],
            "status": status.as_str(),
            "detail": message,
        });
        if let (Some(fields), Some(word)) = (body.as_object_mut(), self.scim_type) {
            fields.insert("scimType".to_owned(), word.into());
        }
        let mut response = reply(status, &body);
        if status == StatusCode::UNAUTHORIZED {
            let scheme = HeaderValue::from_static("Bearer");
            (response.headers_mut()).insert(header::WWW_AUTHENTICATE, scheme);
        }
        response
    }
}
