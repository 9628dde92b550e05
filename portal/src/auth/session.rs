//! Web sessions: their cookie, their start and their end.

use std::time::Duration;

use axum::{
    extract::State,
    http::{HeaderMap, HeaderValue, header},
    response::{IntoResponse, Redirect, Response},
};
use cookie::SameSite;
use serde::Deserialize;
use sshca_authority::{CredentialKind, Identity, NewCredential};
use sshca_formats::time::{format_duration, parse_duration};
use zeroize::Zeroizing;

use super::{csrf, oidc};
use crate::{app::App, error::ApiError};

const COOKIE: &str = "session";

/// `[session]`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct SessionConfig {
    lifetime: Lifetime,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Lifetime(Duration);

/// Starts a session, in place of any that the request with `headers` has. Gives its `Set-Cookie`.
pub(crate) async fn start_session(
    app: &App,
    headers: &HeaderMap,
    identity: Identity,
    method: String,
) -> Result<HeaderValue, ApiError> {
    let sign_in = identity.sign_in.as_ref();
    let longest = sign_in.and_then(|it| oidc::longest_session(it, sshca_system::now()));
    let lifetime = lifetime(app).min(longest.unwrap_or(Duration::MAX));
    let started = app.write(move |ca| ca.start_session(&identity, &method, lifetime));
    hand_over(app, headers, &started.await?).await
}

/// The `Set-Cookie` for a new session. The one that the browser had before is ended.
pub(super) async fn hand_over(
    app: &App,
    headers: &HeaderMap,
    session: &NewCredential,
) -> Result<HeaderValue, ApiError> {
    if let Some(earlier) = secret(app, headers) {
        end(app, earlier).await?;
    }
    let credential = &session.credential;
    let (user, id) = (credential.identity.user.as_str(), credential.id.as_str());
    tracing::info!(user, session = id, "signed in");
    set_cookie(app, &session.secret, lifetime(app))
}

/// It asks for no live session, so that signing out of one that has expired works too.
pub(super) async fn sign_out(
    State(app): State<App>,
    headers: HeaderMap,
) -> Result<Response, ApiError> {
    let Some(secret) = secret(&app, &headers) else {
        return Ok(Redirect::to("/login").into_response());
    };
    csrf::check(&app, &headers, &secret)?;
    end(&app, secret).await?;
    let removal = set_cookie(&app, "", Duration::ZERO)?;
    Ok(([(header::SET_COOKIE, removal)], Redirect::to("/login")).into_response())
}

pub(super) fn lifetime(app: &App) -> Duration {
    app.config.session.lifetime()
}

pub(super) fn secret(app: &App, headers: &HeaderMap) -> Option<Zeroizing<String>> {
    let cookie = app.cookies().find(headers, COOKIE)?;
    Some(Zeroizing::new(cookie.value().to_owned()))
}

/// Anybody can send a cookie, so only a live session gets as far as the writer.
async fn end(app: &App, secret: Zeroizing<String>) -> Result<(), ApiError> {
    let wanted = secret.clone();
    let found = app.read(move |ca| ca.credential(CredentialKind::Session, &wanted));
    if found.await?.is_some() {
        app.write(move |ca| ca.end_session(&secret)).await?;
    }
    Ok(())
}

fn set_cookie(app: &App, value: &str, lifetime: Duration) -> Result<HeaderValue, ApiError> {
    let (cookies, lifetime) = (
        app.cookies(),
        lifetime.try_into().map_err(ApiError::internal)?,
    );
    // Strict would lose the cookie on the way back from a provider.
    let cookie = cookies.set(&cookies.name(COOKIE), value, lifetime, SameSite::Lax);
    let mut value = HeaderValue::try_from(cookie).map_err(ApiError::internal)?;
    value.set_sensitive(true);
    Ok(value)
}

impl SessionConfig {
    pub(crate) fn lifetime(&self) -> Duration {
        self.lifetime.0
    }
}

impl Default for Lifetime {
    fn default() -> Self {
        Self(Duration::from_secs(8 * 3600))
    }
}

impl TryFrom<String> for Lifetime {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let lifetime = parse_duration(&text).map_err(|error| error.to_string())?;
        let max = CredentialKind::Session.max_validity();
        if lifetime.as_secs() == 0 || lifetime > max {
            return Err(format!(
                "a session lasts from 1s to {}",
                format_duration(max)
            ));
        }
        Ok(Self(lifetime))
    }
}
