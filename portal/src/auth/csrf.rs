//! Making sure that a change under a cookie was asked for by one of the portal's own pages.

use std::convert::Infallible;

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, HeaderValue, Method, header, request::Parts},
};
use sha2::{Digest, Sha256};

use super::session;
use crate::{app::App, error::ApiError};

const HEADER: &str = "x-csrf-token";
const FIELD: &str = "csrf_token";

/// What a page puts in each form's `csrf_token` field. It is empty without a session cookie.
pub(crate) struct CsrfToken(pub(crate) String);

impl FromRequestParts<App> for CsrfToken {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Infallible> {
        let secret = session::secret(app, &parts.headers);
        Ok(Self(
            secret.map(|secret| token(&secret)).unwrap_or_default(),
        ))
    }
}

/// Copies a form's token to the header, since the caller is identified without the body.
pub(crate) fn lift_form_token(parts: &mut Parts, body: &[u8]) {
    let headers = &mut parts.headers;
    let is_form = parts.method == Method::POST
        && text(headers, header::CONTENT_TYPE.as_str())
            .is_some_and(|kind| kind.starts_with("application/x-www-form-urlencoded"));
    if !is_form || !headers.contains_key(header::COOKIE) || headers.contains_key(HEADER) {
        return;
    }
    let field = url::form_urlencoded::parse(body).find(|(name, _)| name == FIELD);
    if let Some(value) = field.and_then(|(_, value)| HeaderValue::from_str(&value).ok()) {
        headers.insert(HEADER, value);
    }
}

pub(super) fn check(app: &App, headers: &HeaderMap, session: &str) -> Result<(), ApiError> {
    check_origin(app, headers)?;
    // Comparing hashes keeps the time taken from telling anything about the token.
    let given = text(headers, HEADER).unwrap_or_default();
    if Sha256::digest(given) != Sha256::digest(token(session)) {
        tracing::warn!("refused a change with a missing or wrong CSRF token");
        return Err(ApiError::forbidden(
            "the CSRF token is missing or belongs to another session; load the page again",
        ));
    }
    Ok(())
}

/// Refuses what the browser says another site sent.
pub(super) fn check_origin(app: &App, headers: &HeaderMap) -> Result<(), ApiError> {
    let is_ours = match (text(headers, "sec-fetch-site"), text(headers, "origin")) {
        (Some(site), _) => matches!(site, "same-origin" | "none"),
        // Not a browser. Any site can send the origin `null`, and our own pages never do.
        (None, None) => true,
        (None, Some(origin)) => {
            let host = origin.split_once("://").map(|(_, host)| host);
            origin == app.base_url() || host.is_some() && host == text(headers, "host")
        }
    };
    if !is_ours {
        tracing::warn!("refused a change that another site sent");
        return Err(ApiError::forbidden("another site sent this request"));
    }
    Ok(())
}

/// Only who has the cookie can work it out, and it does not give the cookie away.
fn token(session: &str) -> String {
    hex::encode(Sha256::digest(format!("sshca csrf\0{session}")))
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or(""))
}
