//! The way to a provider, and back.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::{Path, Query, State},
    http::{HeaderMap, StatusCode, header},
    response::{AppendHeaders, IntoResponse, Redirect, Response},
};
use serde::Deserialize;
use sshca_authority::{Identity, Refusal, SignInRefusal};
use sshca_client::oidc::Registration;
use sshca_formats::text::quoted;

use super::{
    Provider,
    pending::{self, Pending},
    refuse_token,
    settings::Kind,
};
use crate::{
    app::App,
    auth::{safe_next, start_session},
    error::ApiError,
    routes::{Access, Routes},
};

pub(super) const CALLBACK: &str = "/login/callback";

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
    error_description: Option<String>,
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
    send_to_provider(&app, &headers, named(&app, &name)?, next, false).await
}

async fn send_to_provider(
    app: &App,
    headers: &HeaderMap,
    provider: &Arc<Provider>,
    next: &str,
    afresh: bool,
) -> Result<Response, ApiError> {
    let (mut attempt, cookies) = Pending::begin(app, headers, provider, next, afresh)?;
    attempt.max_age = provider.max_sign_in_age();
    if afresh {
        attempt.demand_new_sign_in();
    }
    if afresh && provider.settings.kind() == Kind::Google {
        // It knows no `prompt=login`.
        attempt.parameters.push(("prompt", "select_account"));
    }
    let callback = callback_url(app);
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
        let mut reason = quoted(query.error.as_deref().unwrap_or("no code"));
        if let Some(description) = &query.error_description {
            reason.push_str(&format!(", {}", quoted(description)));
        }
        tracing::warn!(provider = provider.name(), reason, "a sign-in failed");
        let message = format!("{} did not sign you in: {reason}", provider.label());
        return Err(ApiError::forbidden(message));
    };
    let state = query.state.clone();
    if app.read(move |ca| ca.is_sign_in_spent(&state)).await? {
        return Err(stale("was already used"));
    }

    let (removal, callback) = (pending::removal(&app, &attempt)?, callback_url(&app));
    let told = provider.call(move |provider| {
        let (us, remote) = (provider.registration(&callback), &provider.remote);
        let (iss, now) = (query.iss.as_deref(), sshca_system::now());
        let (tokens, claims) = remote.redeem(&us, &attempt, &code, iss, now)?;
        provider.complete(remote, claims, tokens.access_token.as_ref())
    });
    let identity = match provider
        .identify(&app, &told.await?)
        .await
        .and_then(check_age)
    {
        // The provider knew the browser and asked nothing, which is not enough for this person.
        Err(error) if error.status == StatusCode::UNAUTHORIZED && !pending.afresh => {
            // A sign-in counts only from the second after a ban or an unlock.
            tokio::time::sleep(Duration::from_secs(1)).await;
            let next = safe_next(Some(&pending.next));
            return send_to_provider(&app, &headers, provider, next, true).await;
        }
        outcome => outcome?,
    };

    let until = pending.expired_everywhere();
    let spent_now = app.write(move |ca| ca.spend_sign_in(&query.state, until));
    if !spent_now.await? {
        return Err(stale("was already used"));
    }
    let session = start_session(&app, &headers, identity, provider.session_method()).await?;
    let cookies = [session, removal].map(|value| (header::SET_COOKIE, value));
    let onward = Redirect::to(safe_next(Some(&pending.next)));
    Ok((AppendHeaders(cookies), onward).into_response())
}

fn check_age(identity: Identity) -> Result<Identity, ApiError> {
    let too_old_at = identity.sign_in.as_ref().and_then(|it| it.too_old_at);
    match too_old_at.is_some_and(|time| time <= sshca_system::now()) {
        true => Err(refuse_token(Refusal::from(SignInRefusal::TooOld))),
        false => Ok(identity),
    }
}

impl Provider {
    pub(super) fn registration<'a>(&'a self, redirect_uri: &'a str) -> Registration<'a> {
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
