//! Issuing a one-time token to a caller, for the API and the pages alike.

use std::time::Duration;

use sshca_authority::{
    Actor, Authority, CentralTokenRequest, Error, IssuedToken, Refusal, TokenRequest,
};
use sshca_formats::{Fingerprint, HostName, Service};
use zeroize::Zeroizing;

use crate::{app::App, error::ApiError};

/// With a key and a host the token is signed; otherwise it is checked centrally.
#[derive(Default)]
pub(crate) struct TokenWish {
    pub(crate) fingerprint: Option<Fingerprint>,
    pub(crate) serial: Option<u64>,
    pub(crate) host: Option<HostName>,
    pub(crate) account: Option<String>,
    pub(crate) service: Option<Service>,
    pub(crate) validity: Option<Duration>,
}

pub(crate) struct GivenToken {
    pub(crate) token: Zeroizing<String>,
    pub(crate) account: String,
    pub(crate) expires_in: u64,
    /// The certificate of a signed token.
    pub(crate) serial: Option<u64>,
    pub(crate) notices: Vec<String>,
}

pub(crate) async fn issue_token(
    app: &App,
    actor: Actor,
    wish: TokenWish,
) -> Result<GivenToken, ApiError> {
    match (wish.fingerprint, wish.host.clone()) {
        (Some(key), Some(host)) => {
            let mut request = TokenRequest::new(actor.name(), key, host);
            request.serial = wish.serial;
            request.account = wish.account;
            request.service = wish.service.unwrap_or(Service::Sshd);
            request.validity = wish.validity;
            let issued = signed_token(app, actor, request).await?;
            Ok(GivenToken {
                token: issued.token.expose(),
                account: issued.account,
                expires_in: issued.expires_at.saturating_sub(sshca_system::now()),
                serial: Some(issued.serial),
                notices: issued.notices,
            })
        }
        // A host does not say these when it has a token checked, so they could not be enforced.
        _ if wish.service.is_some() || wish.serial.is_some() => Err(ApiError::bad_request(
            "only a signed token is for one service or serial; give a key and a host too",
        )),
        _ => counted(app, app.write(move |ca| central(ca, &actor, wish)).await),
    }
}

/// Hosts check a signed token offline, so the access rules are applied here.
pub(crate) async fn signed_token(
    app: &App,
    actor: Actor,
    request: TokenRequest,
) -> Result<IssuedToken, ApiError> {
    let shared = app.clone();
    let issuing = app
        .ca
        .sign_with(move |ca| ca.token_under_rules(&actor, &shared.config.rules, &request));
    counted(app, issuing.await)
}

fn counted<T>(app: &App, outcome: Result<T, Error>) -> Result<T, ApiError> {
    let word = if outcome.is_ok() { "ok" } else { "refused" };
    app.metrics.count("token", word);
    outcome.map_err(|error| match error {
        Error::Refused(refusal @ (Refusal::Host(_) | Refusal::NoActiveCertificate { .. })) => {
            ApiError::forbidden(refusal.to_string())
        }
        error => error.into(),
    })
}

fn central(ca: &Authority, actor: &Actor, wish: TokenWish) -> Result<GivenToken, Error> {
    let mut request = CentralTokenRequest::default();
    request.fingerprint = wish.fingerprint;
    request.host = wish.host;
    request.account = wish.account;
    request.validity = wish.validity;
    let issued = ca.central_token(actor, &request)?;
    Ok(GivenToken {
        token: issued.secret,
        account: issued.account,
        expires_in: issued.expires_in,
        serial: None,
        notices: issued.notices,
    })
}
