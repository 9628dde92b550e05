//! What hosts and monitors poll. It is served from memory, whoever is asking, apart from a
//! few counts in the metrics.

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, HeaderName, StatusCode, Uri, header},
    response::{IntoResponse, Response},
};
use serde_json::json;
use sshca_difference::ENCODING;

use crate::{
    app::App,
    ca::{Document, Health, Trust},
    error::ApiError,
    long_poll::{self, MAX_WAIT_HEADER, MAX_WAIT_SECONDS, is_known, known_tags},
    routes::{Access, Routes},
};

pub(crate) const BUNDLE_PATH: &str = "/ssh/bundle";
const TEXT: &str = "text/plain; charset=utf-8";
pub(crate) const BINARY: &str = "application/octet-stream";
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
/// On every answer of a portal that cannot tell whether its files are the newest.
const UNCONFIRMED: HeaderName = HeaderName::from_static("sshca-unconfirmed");
// From RFC 3229.
const ACCEPT_PACKED: HeaderName = HeaderName::from_static("a-im");
pub(crate) const PACKED_AS: HeaderName = HeaderName::from_static("im");

pub(crate) fn routes() -> Routes {
    Routes::new()
        .get("/ssh/ca", Access::Public, ca_keys)
        .get("/ssh/revoked", Access::Public, krl)
        .get(BUNDLE_PATH, Access::Public, bundle)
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
    let headers = headers_to_keep(headers);
    let answer = match long_poll::hold(&app, &uri, &headers).await {
        // A host with another bundle may well be ahead of a node that has lost its ledger.
        Ok(_)
            if !app.lookout.is_current()
                && headers.contains_key(header::IF_NONE_MATCH)
                && let Some(redirect) = long_poll::try_another_node(&app, &uri, &headers) =>
        {
            (doubts(false), redirect).into_response()
        }
        Ok(trust) => match packed_bundle(&app, &trust, &headers).await {
            Some(answer) => answer,
            None => serve(&app, &trust, &trust.bundle, BINARY, &uri, &headers),
        },
        Err(error) => error.into_response(),
    };
    ([(MAX_WAIT_HEADER, MAX_WAIT_SECONDS)], answer).into_response()
}

/// A whole fleet's requests wait at once, so each keeps only the headers that decide its answer.
fn headers_to_keep(all: HeaderMap) -> HeaderMap {
    let names = [header::IF_NONE_MATCH, header::USER_AGENT, ACCEPT_PACKED];
    let mut kept = HeaderMap::with_capacity(names.len());
    for name in names {
        for value in all.get_all(&name) {
            kept.append(&name, value.clone());
        }
    }
    kept
}

/// `None` unless the client lacks the bundle, and has asked for it packed.
async fn packed_bundle(app: &App, trust: &Trust, request: &HeaderMap) -> Option<Response> {
    let (bundle, known) = (&trust.bundle, known_tags(request).next());
    if !accepts_packed(request) || trust.check_offered().is_err() || is_known(request, &bundle.etag)
    {
        return None;
    }
    let packed = app.packer.pack(bundle, known).await?;
    // A cache must not give this to a host that has another base, or cannot unpack it.
    let headers = [
        (header::CACHE_CONTROL, "no-store"),
        (header::ETAG, &bundle.etag),
        (PACKED_AS, ENCODING),
    ];
    let doubts = doubts(app.lookout.is_current());
    Some((StatusCode::IM_USED, headers, doubts, packed).into_response())
}

pub(crate) fn accepts_packed(request: &HeaderMap) -> bool {
    let accepted = request.get(ACCEPT_PACKED).and_then(|it| it.to_str().ok());
    accepted.is_some_and(|all| all.split(',').any(|name| name.trim() == ENCODING))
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
    if app.lookout.is_current() {
        metrics.policy.refresh(&app).await;
    }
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
    (doubts(is_current), answer).into_response()
}

/// Only a new connection lets a balancer choose another node.
fn doubts(is_current: bool) -> Option<[(HeaderName, &'static str); 2]> {
    (!is_current).then_some([(UNCONFIRMED, "true"), (header::CONNECTION, "close")])
}
