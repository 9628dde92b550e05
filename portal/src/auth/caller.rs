//! Who is calling: the extractors that every route for people starts from.

use axum::{
    extract::{FromRequestParts, OptionalFromRequestParts},
    http::{HeaderMap, Method, header, request::Parts},
    response::{IntoResponse, Redirect, Response},
};
use sshca_authority::{Actor, CredentialKind, Identity, SignIn, SignInProof};
use sshca_client::portal::FURTHER_TOKENS_HEADER;

use super::{csrf, next, session};
use crate::{app::App, ca::Caller, client_address::ClientAddress, error::ApiError};

/// A signed-in person, or their program. `Option<User>` lets anonymous callers through too.
pub(crate) struct User(pub(crate) Actor);

/// A [`User`] who is an administrator.
pub(crate) struct Admin(pub(crate) Actor);

/// Why a caller is not let in.
pub(crate) enum Rejection {
    /// A browser that can come back to this address once it has signed in.
    SignIn(String),
    Refused(ApiError),
}

impl FromRequestParts<App> for User {
    type Rejection = Rejection;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Rejection> {
        match identify(parts, app).await? {
            Some(actor) => Ok(Self(actor)),
            None if is_browser_navigation(parts) => {
                let wanted = parts.uri.path_and_query().map(|wanted| wanted.as_str());
                Err(Rejection::SignIn(next::safe_next(wanted).to_owned()))
            }
            None => Err(ApiError::unauthorized("sign in, or send an API token as a bearer").into()),
        }
    }
}

impl OptionalFromRequestParts<App> for User {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Option<Self>, ApiError> {
        Ok(identify(parts, app).await?.map(Self))
    }
}

impl FromRequestParts<App> for Admin {
    type Rejection = Rejection;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Rejection> {
        let User(actor) = <User as FromRequestParts<App>>::from_request_parts(parts, app).await?;
        if !actor.is_administrator() {
            let (user, path) = (actor.name(), parts.uri.path());
            tracing::warn!(user, path, "refused a user who is no administrator");
            return Err(ApiError::forbidden("this needs an administrator").into());
        }
        Ok(Self(actor))
    }
}

impl From<ApiError> for Rejection {
    fn from(error: ApiError) -> Self {
        Self::Refused(error)
    }
}

impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        match self {
            Self::SignIn(wanted) => {
                let mut response = Redirect::to(&next::login_address(&wanted)).into_response();
                // As LemonLDAP::NG answers.
                *response.status_mut() = axum::http::StatusCode::FOUND;
                response
            }
            Self::Refused(error) => error.into_response(),
        }
    }
}

/// The token in an `Authorization: Bearer` header. Other schemes may be meant for a proxy.
pub(crate) fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let value = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = value.split_once(' ').unwrap_or((value, ""));
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// A bearer token decides alone, so a wrong one cannot borrow a cookie and skip its CSRF check.
async fn identify(parts: &Parts, app: &App) -> Result<Option<Actor>, ApiError> {
    if let Some(token) = bearer_token(&parts.headers) {
        return bearer(parts, app, token).await.map(Some);
    }
    let Some(secret) = session::secret(app, &parts.headers) else {
        return Ok(None);
    };
    let Some(found) = app.ca.credential(CredentialKind::Session, &secret).await? else {
        return Ok(None);
    };
    if !parts.method.is_safe() {
        csrf::check(app, &parts.headers, &secret)?;
    }
    let via = via(parts, &format!("session {}", found.id));
    let (sign_in, mut identity) = (super::oidc::session_sign_in(app, &found), found.identity);
    identity.sign_in = Some(sign_in);
    Ok(Some(admitted(identity, via)))
}

pub(crate) async fn bearer(parts: &Parts, app: &App, token: &str) -> Result<Actor, ApiError> {
    // No secret of ours has a dot in it.
    if token.contains('.') {
        let further = parts
            .headers
            .get(FURTHER_TOKENS_HEADER)
            .and_then(|it| it.to_str().ok());
        let tokens = format!("{token}{}", further.unwrap_or_default());
        let identity = super::oidc::bearer_identity(app, &tokens).await?;
        return Ok(admitted(identity, via(parts, "provider's token")));
    }
    let found = app.ca.credential(CredentialKind::ApiToken, token).await?;
    let found = found.ok_or_else(|| {
        tracing::warn!("refused a bearer token that is unknown, expired or revoked");
        ApiError::unauthorized("the token is unknown, expired or revoked")
    })?;
    let via = via(parts, &format!("API token {}", found.id));
    let mut identity = found.identity;
    identity.sign_in = Some(SignIn::new(SignInProof::Credential(found.id)));
    Ok(admitted(identity, via))
}

/// From here on, the request waits its turn as this user's.
fn admitted(identity: Identity, via: String) -> Actor {
    let actor = Actor::signed_in(identity, via);
    Caller::from(&actor).identified();
    actor
}

/// How the audit trail says that the caller came.
pub(crate) fn via(parts: &Parts, credential: &str) -> String {
    match parts.extensions.get::<ClientAddress>() {
        Some(address) => format!("portal, {credential}, from {address}"),
        None => format!("portal, {credential}"),
    }
}

fn is_browser_navigation(parts: &Parts) -> bool {
    let accepted = parts.headers.get(header::ACCEPT);
    let accepted = accepted.and_then(|value| value.to_str().ok());
    matches!(parts.method, Method::GET | Method::HEAD)
        && accepted.is_some_and(|types| types.contains("text/html"))
}
