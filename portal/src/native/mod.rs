//! `/api/v1`: what sshca-cli does to a CA directory, for a caller. The authority judges each change.

pub(crate) mod administration;
pub(crate) mod policy;
pub(crate) mod requests;

mod changes;
mod people;
mod reads;

use axum::{
    body::Bytes,
    extract::{FromRequest, Request},
};
use serde::de::DeserializeOwned;
use serde_json::Value;
use sshca_authority::Actor;
use sshca_formats::PublicKey;

use crate::{
    error::ApiError,
    routes::{Access, Routes},
};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .get("/api/v1/info", Access::Public, reads::info)
        .get("/api/v1/certificates", Access::User, reads::list)
        .post("/api/v1/sign", Access::User, changes::sign)
        .post("/api/v1/revoke", Access::User, changes::revoke)
        .post("/api/v1/unlock", Access::Admin, changes::unlock)
        .post("/api/v1/token", Access::User, changes::token)
        .merge(administration::routes())
        .merge(people::routes())
        .merge(policy::routes())
        .merge(requests::routes())
}

/// A JSON object, whatever the Content-Type says.
pub(crate) struct Body<T>(pub(crate) T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> Result<Self, ApiError> {
        let body = Bytes::from_request(request, state).await;
        let body = body.map_err(|error| ApiError::new(error.status(), error.body_text()))?;
        Self::parse(&body)
    }
}

impl<T: DeserializeOwned> Body<T> {
    /// For a route whose body may be larger than others.
    async fn read(body: axum::body::Body, limit: usize) -> Result<Self, ApiError> {
        let body = axum::body::to_bytes(body, limit).await.map_err(|_| {
            ApiError::bad_request(format!("the body is cut off, or larger than {limit} bytes"))
        })?;
        Self::parse(&body)
    }

    fn parse(body: &[u8]) -> Result<Self, ApiError> {
        if !body.trim_ascii_start().starts_with(b"{") {
            return Err(ApiError::bad_request("the body must be a JSON object"));
        }
        serde_json::from_slice(body).map(Self).map_err(|error| {
            // The parser's other messages quote values, and one may be a private key.
            let message = error.to_string();
            let names_a_field = ["missing field", "unknown field", "duplicate field"]
                .iter()
                .any(|start| message.starts_with(start));
            ApiError::bad_request(match names_a_field {
                true => message,
                false => unusable_key(body).unwrap_or_else(|| {
                    format!(
                        "the body is not valid at line {} column {}; see /openapi.json",
                        error.line(),
                        error.column()
                    )
                }),
            })
        })
    }
}

/// What is wrong with the first key of a batch that cannot be parsed. It quotes none of the key.
fn unusable_key(body: &[u8]) -> Option<String> {
    let body: Value = serde_json::from_slice(body).ok()?;
    let mut requests = body.get("requests")?.as_array()?.iter().enumerate();
    requests.find_map(|(index, request)| {
        let line = request.get("public_key")?.as_str()?;
        let error = PublicKey::from_line(line).err()?;
        let problem = match line.contains("PRIVATE KEY-----") {
            true => "it is a private key; send the line in its .pub file".to_owned(),
            false => error.to_string(),
        };
        Some(format!(
            "requests[{index}].public_key cannot be used: {problem}"
        ))
    })
}

fn page_size(wanted: Option<u64>) -> Result<u64, ApiError> {
    const LARGEST: u64 = 1000;
    let size = Some(wanted.unwrap_or(LARGEST)).filter(|size| *size <= LARGEST);
    size.ok_or_else(|| ApiError::bad_request(format!("limit can be {LARGEST} at most")))
}

fn user_or_caller(named: Option<String>, actor: &Actor) -> String {
    let user = named.as_deref().unwrap_or(actor.name());
    actor.spelling_of(user).to_owned()
}
