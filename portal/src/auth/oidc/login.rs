//! The way to a provider, and back.

use std::sync::Arc;

use axum::{
    extract::{Path, Query, State},
    http::{HeaderMap, header},
    response::{AppendHeaders, IntoResponse, Redirect, Response},
};
use serde::Deserialize;
use sshca_client::oidc::Registration;
use sshca_formats::text::quoted;

use super::{
    Provider,
    pending::{self, Pending},
};
use crate::{
    app::App,
    auth::{safe_next, start_session},
    error::ApiError,
    routes::{Access, Routes},
};

const CALLBACK: &str = "/login/callback";

#[derive(Deserialize)]
struct Beginning {
    next: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Callback {
    state: String,
    code: Option<String>,
    iss: Option<String>,
    error: Option<String>,
}

pub(crate) fn routes() -> Routes {
    Routes::new()
        .get("/login/oidc/{provider}", Access::Public, begin)
        .get(CALLBACK, Access::Public, finish)
}

async fn begin(
    State(app): State<App>,
    Path(name): Path<String>,
    Query(query): Query<Beginning>,
    headers: HeaderMap,
) -> Result<Response, ApiError> {
    let next = safe_next(query.next.as_deref());
    let provider = named(&app, &name)?;
    let (attempt, cookies) = Pending::begin(&app, &headers, &name, next)?;
    let callback = callback_url(&app);
    let url = provider.call(move |provider| {
        let (us, scope) = (provider.registration(&callback), provider.settings.scope());
        provider.remote.authorization_url(&us, &scope, &attempt)
    });
    let cookies = cookies.into_iter().map(|value| (header::SET_COOKIE, value));
    let onward = Redirect::to(&url.await?);
    Ok((AppendHeaders(cookies), onward).into_response())
}

async fn finish(
    State(app): State<App>,
    Query(query): Query<Callback>,
    headers: HeaderMap,
) -> Result<Response, ApiError> {
    let (pending, attempt) = Pending::find(&app, &headers, &query.state)
        .ok_or_else(|| stale("has expired, or began in another browser or at another address"))?;
    let provider = named(&app, &pending.provider)?;
    let (Some(code), None) = (query.code, &query.error) else {
        let reason = quoted(query.error.as_deref().unwrap_or("no code"));
        tracing::warn!(provider = provider.name(), reason, "a sign-in failed");
        let message = format!("{} did not sign you in: {reason}", provider.label());
        return Err(ApiError::forbidden(message));
    };
    let state = query.state.clone();
    if app.read(move |ca| ca.is_sign_in_spent(&state)).await? {
        return Err(stale("was already used"));
    }

    let (removal, callback) = (pending::removal(&app, &attempt)?, callback_url(&app));
    let claims = provider.call(move |provider| {
        let (us, remote) = (provider.registration(&callback), &provider.remote);
        let (iss, now) = (query.iss.as_deref(), sshca_system::now());
        let (tokens, mut claims) = remote.redeem(&us, &attempt, &code, iss, now)?;
        if provider.lacks_claims(&claims) {
            remote.add_userinfo(&mut claims, &tokens)?;
        }
        Ok(claims)
    });
    let identity = provider.identify(&app, &claims.await?).await?;

    let until = pending.expired_everywhere();
    let spent_now = app.write(move |ca| ca.spend_sign_in(&query.state, until));
    if !spent_now.await? {
        return Err(stale("was already used"));
    }
    let session = start_session(&app, &headers, identity).await?;
    let cookies = [session, removal].map(|value| (header::SET_COOKIE, value));
    let onward = Redirect::to(safe_next(Some(&pending.next)));
    Ok((AppendHeaders(cookies), onward).into_response())
}

impl Provider {
    fn registration<'a>(&'a self, redirect_uri: &'a str) -> Registration<'a> {
        Registration {
            client_id: self.settings.client_id.get_ref(),
            client_secret: self.secret.as_ref(),
            redirect_uri,
        }
    }
}

fn named<'a>(app: &'a App, name: &str) -> Result<&'a Arc<Provider>, ApiError> {
    let mut providers = app.config.providers.iter();
    let found = providers.find(|provider| provider.name() == name);
    found.ok_or_else(|| ApiError::not_found("there is no such provider"))
}

fn callback_url(app: &App) -> String {
    format!("{}{CALLBACK}", app.base_url())
}

fn stale(reason: &str) -> ApiError {
    tracing::warn!(reason, "refused a provider's callback");
    ApiError::bad_request(format!("this sign-in {reason}; sign in again"))
}
