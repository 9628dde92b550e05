//! JSON as loosely typed clients send it, and failures as they expect them.

use axum::{
    Json,
    body::Bytes,
    extract::{FromRequest, Request},
    response::{IntoResponse, Response},
};
use serde_json::{Map, Value, json};

use crate::{certificates::Failure, error::ApiError};

/// A JSON object, whatever the Content-Type says.
pub(super) struct Fields(Map<String, Value>);

impl Fields {
    pub(super) fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name).filter(|value| !value.is_null())
    }

    /// A string, or a number as it is written.
    pub(super) fn text(&self, name: &str) -> Result<Option<String>, ApiError> {
        match self.get(name) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text.clone())),
            Some(Value::Number(number)) => Ok(Some(number.to_string())),
            Some(_) => Err(ApiError::bad_request(format!(
                "{name} must be a string or a number"
            ))),
        }
    }

    /// Guessing what `"no"` or `"0"` means could ban a key for ever.
    pub(super) fn flag(&self, name: &str) -> Result<bool, ApiError> {
        self.get(name)
            .map_or(Some(false), Value::as_bool)
            .ok_or_else(|| ApiError::bad_request(format!("{name} must be true or false")))
    }
}

impl<S: Send + Sync> FromRequest<S> for Fields {
    type Rejection = Failure;

    async fn from_request(request: Request, state: &S) -> Result<Self, Failure> {
        let body = Bytes::from_request(request, state).await;
        let body = body.map_err(|error| ApiError::new(error.status(), error.body_text()))?;
        // The parser's own message can quote the body, which may be a private key.
        serde_json::from_slice(&body)
            .map(Self)
            .map_err(|_| Failure::bad_request("Invalid JSON", "the body must be a JSON object"))
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        match self.fixed {
            Some(fixed) => {
                let body = json!({ "error": fixed, "detail": self.error.message });
                (self.error.status, Json(body)).into_response()
            }
            None => self.error.into_response(),
        }
    }
}
