//! Puts requests under `/v1/` in the portal's own terms before they are routed, and their errors
//! in OpenBao's afterwards. So one set of limits, token checks and logs serves this dialect too.

use axum::{
    body::{Body, to_bytes},
    extract::Request,
    http::{HeaderMap, HeaderValue, Method, StatusCode, header},
    response::Response,
};
use serde_json::{Value, json};

use crate::app::App;

const PREFIX: &str = "/v1/";
const LISTS: [&str; 2] = ["/v1/ssh/roles", "/v1/ssh/issuers"];
const MAX_ERROR_BYTES: usize = 64 * 1024;

/// Leads every configured mount to the routes under `/v1/ssh/`. False for another dialect.
pub(crate) fn translate(app: &App, request: &mut Request) -> bool {
    let is_ours = request.uri().path().starts_with(PREFIX);
    if is_ours {
        redirect(app, request);
        keep_only_token(request.headers_mut());
    }
    is_ours
}

fn redirect(app: &App, request: &mut Request) {
    let uri = request.uri().clone();
    let path = uri.path().strip_prefix(PREFIX).unwrap_or_default();
    let path = path.strip_suffix('/').unwrap_or(path);
    let (first, rest) = path.split_once('/').unwrap_or((path, ""));
    let config = &app.config.openbao;
    let mut target = match config.mount(first) {
        Some(mount) => {
            request.extensions_mut().insert(mount.clone());
            format!("/v1/ssh/{rest}")
        }
        None if matches!(first, "sys" | "auth") && !config.mounts.is_empty() => {
            format!("{PREFIX}{path}")
        }
        // No route is there.
        None => PREFIX.to_owned(),
    };
    let query = uri.query().unwrap_or_default();
    if request.method() == "LIST" && LISTS.contains(&target.as_str()) {
        *request.method_mut() = Method::GET;
        target = format!("{target}?{query}&list=true");
    } else if !query.is_empty() {
        target = format!("{target}?{query}");
    }
    if request.method() == Method::PUT {
        *request.method_mut() = Method::POST;
    }
    *request.uri_mut() = target.parse().unwrap_or_default();
}

/// A browser's session counts for nothing here, and nobody is sent to a page.
fn keep_only_token(headers: &mut HeaderMap) {
    headers.remove(header::COOKIE);
    headers.remove(header::ACCEPT);
    // Bodies are JSON, whatever they are called.
    headers.remove(header::CONTENT_TYPE);
    let token = headers.remove("x-vault-token");
    if let Some(token) = token.filter(|token| !token.is_empty())
        && let Ok(mut bearer) = HeaderValue::from_bytes(&[b"Bearer ", token.as_bytes()].concat())
    {
        bearer.set_sensitive(true);
        headers.insert(header::AUTHORIZATION, bearer);
    }
}

pub(crate) async fn reword(response: Response) -> Response {
    let (mut parts, body) = response.into_parts();
    let body = to_bytes(body, MAX_ERROR_BYTES).await.unwrap_or_default();
    let message = match serde_json::from_slice::<Value>(&body) {
        Ok(error) => error["error"].as_str().unwrap_or_default().to_owned(),
        Err(_) => String::from_utf8_lossy(&body).into_owned(),
    };
    let errors = match parts.status {
        StatusCode::UNAUTHORIZED => {
            parts.status = StatusCode::FORBIDDEN;
            parts.headers.remove(header::WWW_AUTHENTICATE);
            vec!["permission denied".to_owned()]
        }
        StatusCode::FORBIDDEN => vec![format!("permission denied: {message}")],
        _ if message.is_empty() => Vec::new(),
        _ => vec![message],
    };
    parts.headers.remove(header::CONTENT_LENGTH);
    let json_type = HeaderValue::from_static("application/json");
    parts.headers.insert(header::CONTENT_TYPE, json_type);
    Response::from_parts(parts, Body::from(json!({ "errors": errors }).to_string()))
}
