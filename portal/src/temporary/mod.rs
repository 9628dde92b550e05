//! `/api/v1/ssh`: temporary keys. The authority judges who may do and see what.

mod config;
mod work;

use axum::{
    Json,
    body::to_bytes,
    extract::{Path, Query, State, rejection::QueryRejection},
    http::{Uri, header},
    response::{IntoResponse, Response},
};
pub(crate) use config::TemporaryConfig;
use serde::Serialize;
use serde_json::{Value, json};
use sshca_authority::{
    Cleanup, Deployment, GeneratedKey, TemporaryKey, TemporaryKeyFilter, TemporaryKeyRequest,
    TemporaryKeyStats,
};
pub(crate) use work::{Turns, keep_cleaning};

use crate::{
    app::App,
    auth::User,
    error::ApiError,
    native::Body,
    routes::{Access, Routes},
};

const PAGE: u64 = 1000;
const MAX_ERROR_BYTES: usize = 256 * 1024;

#[derive(Serialize)]
struct Envelope<T> {
    success: bool,
    data: T,
}

type Reply<T> = Result<Json<Envelope<T>>, ApiError>;

pub(crate) fn routes() -> Routes {
    Routes::new()
        .post("/api/v1/ssh/generate", Access::User, generate)
        .post("/api/v1/ssh/{id}/deploy", Access::User, deploy)
        .post("/api/v1/ssh/{id}/revoke", Access::User, revoke)
        .get("/api/v1/ssh/{id}", Access::User, show)
        .get("/api/v1/ssh/keys", Access::User, list)
        .post("/api/v1/ssh/cleanup", Access::User, clean_up)
        .get("/api/v1/ssh/stats", Access::User, stats)
}

pub(crate) fn has_route_for(uri: &Uri) -> bool {
    uri.path().starts_with("/api/v1/ssh/")
}

pub(crate) async fn envelop_error(response: Response) -> Response {
    let (mut parts, body) = response.into_parts();
    let body = to_bytes(body, MAX_ERROR_BYTES).await.unwrap_or_default();
    let error: Value = serde_json::from_slice(&body).unwrap_or_default();
    let text = String::from_utf8_lossy(&body);
    let message = error.get("error").and_then(Value::as_str).unwrap_or(&text);
    parts.headers.remove(header::CONTENT_LENGTH);
    parts.headers.remove(header::CONTENT_TYPE);
    (parts, Json(json!({"success": false, "error": message}))).into_response()
}

async fn generate(
    State(app): State<App>,
    User(actor): User,
    Body(request): Body<TemporaryKeyRequest>,
) -> Reply<GeneratedKey> {
    let work = app
        .ca
        .sign_with(move |ca| ca.generate_temporary_key(&actor, &request));
    reply(work.await?)
}

async fn deploy(
    State(app): State<App>,
    User(actor): User,
    Path(id): Path<String>,
) -> Reply<Deployment> {
    reply(work::deploy(&app, actor, id).await?)
}

async fn revoke(
    State(app): State<App>,
    User(actor): User,
    Path(id): Path<String>,
) -> Reply<TemporaryKey> {
    reply(work::revoke(&app, actor, id).await?)
}

async fn show(
    State(app): State<App>,
    User(actor): User,
    Path(id): Path<String>,
) -> Reply<TemporaryKey> {
    reply(app.read(move |ca| ca.temporary_key(&actor, &id)).await?)
}

async fn list(
    State(app): State<App>,
    User(actor): User,
    query: Result<Query<TemporaryKeyFilter>, QueryRejection>,
) -> Reply<Vec<TemporaryKey>> {
    let Query(mut filter) = query.map_err(|error| ApiError::bad_request(error.body_text()))?;
    filter.limit = Some(filter.limit.unwrap_or(PAGE).min(PAGE));
    let keys = app.read(move |ca| ca.temporary_keys(&actor, &filter));
    reply(keys.await?)
}

async fn clean_up(State(app): State<App>, User(actor): User) -> Reply<Cleanup> {
    reply(work::clean_up(&app, actor).await?)
}

async fn stats(State(app): State<App>, User(actor): User) -> Reply<TemporaryKeyStats> {
    reply(app.read(move |ca| ca.temporary_key_stats(&actor)).await?)
}

fn reply<T>(data: T) -> Reply<T> {
    Ok(Json(Envelope {
        success: true,
        data,
    }))
}
