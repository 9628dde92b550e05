//! What hosts and monitors poll. It is served from memory, whoever is asking.

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, HeaderName, StatusCode, Uri, header},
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
/// On every answer of a portal that cannot tell whether its files are the newest.
const UNCONFIRMED: HeaderName = HeaderName::from_static("sshca-unconfirmed");

pub(crate) fn routes() -> Routes {
    Routes::new()
        .get("/ssh/ca", Access::Public, ca_keys)
        .get("/ssh/revoked", Access::Public, krl)
        .get("/ssh/bundle", Access::Public, bundle)
        .get("/healthz", Access::Public, health)
        .get("/metrics", Access::Public, metrics)
}

async fn ca_keys(State(app): State<App>, uri: Uri, headers: HeaderMap) -> Response {
    let trust = app.ca.fresh_trust().await;
    serve(&app, &trust, &trust.ca_keys, TEXT, &uri, &headers)
}

async fn krl(State(app): State<App>, uri: Uri, headers: HeaderMap) -> Response {
    let trust = app.ca.fresh_trust().await;
    serve(&app, &trust, &trust.krl, BINARY, &uri, &headers)
}

async fn bundle(State(app): State<App>, uri: Uri, headers: HeaderMap) -> Response {
    let answer = match long_poll::hold(&app, &uri, &headers).await {
        Ok(trust) => serve(&app, &trust, &trust.bundle, BINARY, &uri, &headers),
        Err(error) => error.into_response(),
    };
    ([(MAX_WAIT_HEADER, MAX_WAIT_SECONDS)], answer).into_response()
}

async fn health(State(app): State<App>) -> Response {
    let health = health_of(&app);
    let status = match health {
        Health::Ok => StatusCode::OK,
        _ => StatusCode::SERVICE_UNAVAILABLE,
    };
    (status, Json(json!({ "status": health.as_str() }))).into_response()
}

async fn metrics(State(app): State<App>) -> Result<Response, ApiError> {
    let (metrics, trust) = (&app.metrics, app.trust().borrow().clone());
    metrics.healthy.set((health_of(&app) == Health::Ok).into());
    metrics.bundle_version.set(trust.version.cast_signed());
    let signed_at = trust.generated_at.cast_signed();
    metrics.bundle_signed_at.set(signed_at);
    let text = metrics.text().map_err(ApiError::internal)?;
    Ok(([(header::CONTENT_TYPE, OPEN_METRICS)], text).into_response())
}

fn health_of(app: &App) -> Health {
    match app.ca.health() {
        Health::Ok if !app.lookout.is_current() => Health::LedgerUnavailable,
        health => health,
    }
}

fn serve(
    app: &App,
    trust: &Trust,
    Document { etag, bytes }: &Document,
    content_type: &'static str,
    uri: &Uri,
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
    let is_current = app.lookout.is_current();
    let answer = match is_known(request, etag) {
        true if is_current => (StatusCode::NOT_MODIFIED, headers).into_response(),
        true => long_poll::turn_away(app, uri, request),
        false => {
            let content_type = [(header::CONTENT_TYPE, content_type)];
            (headers, content_type, bytes.clone()).into_response()
        }
    };
    // Only a new connection lets a balancer choose another node.
    let doubts = (!is_current).then_some([(UNCONFIRMED, "true"), (header::CONNECTION, "close")]);
    (doubts, answer).into_response()
}
