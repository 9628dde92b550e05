//! What hosts and monitors poll. None of it touches the ledger, or looks at who is asking.

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, StatusCode, Uri, header},
    response::{IntoResponse, Response},
};
use serde_json::json;

use crate::{
    app::App,
    ca::{Document, Health, Trust},
    error::ApiError,
    long_poll::{self, MAX_WAIT_HEADER, MAX_WAIT_SECONDS, is_known},
    routes::{Access, Routes},
};

const TEXT: &str = "text/plain; charset=utf-8";
const BINARY: &str = "application/octet-stream";
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(crate) fn routes() -> Routes {
    Routes::new()
        .get("/ssh/ca", Access::Public, ca_keys)
        .get("/ssh/revoked", Access::Public, krl)
        .get("/ssh/bundle", Access::Public, bundle)
        .get("/healthz", Access::Public, health)
        .get("/metrics", Access::Public, metrics)
}

async fn ca_keys(State(app): State<App>, headers: HeaderMap) -> Response {
    let trust = app.ca.fresh_trust().await;
    serve(&trust, &trust.ca_keys, TEXT, &headers)
}

async fn krl(State(app): State<App>, headers: HeaderMap) -> Response {
    let trust = app.ca.fresh_trust().await;
    serve(&trust, &trust.krl, BINARY, &headers)
}

async fn bundle(State(app): State<App>, uri: Uri, headers: HeaderMap) -> Response {
    let answer = match long_poll::hold(&app, &uri, &headers).await {
        Ok(trust) => serve(&trust, &trust.bundle, BINARY, &headers),
        Err(error) => error.into_response(),
    };
    ([(MAX_WAIT_HEADER, MAX_WAIT_SECONDS)], answer).into_response()
}

async fn health(State(app): State<App>) -> Response {
    let health = app.ca.health();
    let status = match health {
        Health::Ok => StatusCode::OK,
        _ => StatusCode::SERVICE_UNAVAILABLE,
    };
    (status, Json(json!({ "status": health.as_str() }))).into_response()
}

async fn metrics(State(app): State<App>) -> Result<Response, ApiError> {
    let (metrics, trust) = (&app.metrics, app.trust().borrow().clone());
    metrics.healthy.set((app.ca.health() == Health::Ok).into());
    metrics.bundle_version.set(trust.version.cast_signed());
    let signed_at = trust.generated_at.cast_signed();
    metrics.bundle_signed_at.set(signed_at);
    let text = metrics.text().map_err(ApiError::internal)?;
    Ok(([(header::CONTENT_TYPE, OPEN_METRICS)], text).into_response())
}

fn serve(
    trust: &Trust,
    Document { etag, bytes }: &Document,
    content_type: &'static str,
    request: &HeaderMap,
) -> Response {
    if let Err(error) = trust.check_offered() {
        return error.into_response();
    }
    // A cache that answered without asking would delay revocations.
    let headers = [
        (header::CACHE_CONTROL, "public, no-cache"),
        (header::ETAG, etag),
    ];
    if is_known(request, etag) {
        return (StatusCode::NOT_MODIFIED, headers).into_response();
    }
    let content_type = [(header::CONTENT_TYPE, content_type)];
    (headers, content_type, bytes.clone()).into_response()
}
