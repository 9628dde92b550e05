//! Hosts as callers, their settings, and the tokens that people get for them.

mod config;
pub(crate) mod fleet;
pub(crate) mod hand_back;
pub(crate) mod otp;
pub(crate) mod policy;
pub(crate) mod reports;
mod senders;
mod tokens;

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, HeaderValue, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use sshca_authority::{Host, HostAccess};
use zeroize::Zeroizing;

pub(crate) use config::HostsConfig;
pub(crate) use senders::{Senders, Sent, identify_sender};
pub(crate) use tokens::{GivenToken, TokenWish, issue_token, signed_token};

use crate::{app::App, auth::bearer_token, ca::Caller, error::ApiError};

const BEARER_WORDING: (&str, &str) = ("Bearer token required", "Invalid or expired token");

/// The host whose access token came as the bearer. Cookies and people's tokens count for nothing.
pub(crate) struct EnrolledHost(pub(crate) Host);

/// An error for a host. Its 401 names the realm that LemonLDAP::NG's does.
pub(crate) struct HostError(ApiError);

impl FromRequestParts<App> for EnrolledHost {
    type Rejection = HostError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, HostError> {
        let wording = match parts.uri.path() {
            "/pam/verify" | "/pam/userinfo" => (
                "Server Bearer token required",
                "Invalid or expired server token",
            ),
            _ => BEARER_WORDING,
        };
        Ok(Self(identify(app, &parts.headers, wording).await?))
    }
}

impl<E: Into<ApiError>> From<E> for HostError {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for HostError {
    fn into_response(self) -> Response {
        let mut response = self.0.into_response();
        if response.status() == StatusCode::UNAUTHORIZED {
            let realm = HeaderValue::from_static(r#"Bearer realm="pam""#);
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, realm);
        }
        response
    }
}

/// An access token for the host with this refresh token. Only a due renewal writes to the ledger.
pub(crate) async fn refresh(app: &App, secret: &str) -> Result<Option<HostAccess>, ApiError> {
    let secret = Zeroizing::new(secret.to_owned());
    let copy = secret.clone();
    match app.read(move |ca| ca.current_host_access(&copy)).await? {
        Some((_, None)) => Ok(app.write(move |ca| ca.renew_host_access(&secret)).await?),
        found => Ok(found.and_then(|(_, access)| access)),
    }
}

pub(crate) fn check_scope(host: &Host) -> Result<(), ApiError> {
    let is_pam = |word: &str| word == "pam" || word.starts_with("pam:");
    if !host.scope.split(' ').any(is_pam) {
        return Err(ApiError::forbidden("Invalid token scope"));
    }
    Ok(())
}

async fn identify(
    app: &App,
    headers: &HeaderMap,
    (missing, invalid): (&str, &str),
) -> Result<Host, ApiError> {
    let token = bearer_token(headers).filter(|token| !token.is_empty());
    let token = token.ok_or_else(|| ApiError::unauthorized(missing))?;
    let token = Zeroizing::new(token.to_owned());
    let host = app.ca.look_up(move |ca| ca.host_with_token(&token)).await?;
    let host = host.ok_or_else(|| ApiError::unauthorized(invalid))?;
    check_scope(&host)?;
    Caller::Host(host.name.to_string()).identified();
    Ok(host)
}
