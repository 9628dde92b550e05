//! Programs that come with a provider's JWT, and perhaps its access token.

use std::sync::Arc;

use sshca_authority::{Identity, Scim};
use sshca_client::oidc::{self, Bearer, Expected, OidcError, TokenFault};
use sshca_formats::time::DAY;

use super::{Provider, refuse_token, told::Told};
use crate::{app::App, error::ApiError};

/// How long after it was issued an ID token is renewed by access tokens alone.
const MAX_RENEWED_AGE: u64 = 30 * DAY;

/// Whose JWT this is.
pub(crate) async fn bearer_identity(app: &App, bearer: &str) -> Result<Identity, ApiError> {
    let bearer = Bearer::parse(bearer);
    let (provider, has_access_token) = (provider_of(app, &bearer)?, bearer.access_token.is_some());
    let told = provider.call(move |provider| provider.read_bearer(&bearer));
    // The client has sent the best that a refresh gave it, and a new sign-in may give more.
    let told = told
        .await
        .map_err(|error| ask_to_sign_in(error, has_access_token))?;
    let identity = provider.identify(app, &told).await;
    let identity = identity.map_err(|error| ask_to_sign_in(error, told.is_renewed))?;
    // A token that does not tell its age is older than any that does.
    let at = told.claims.time("iat").unwrap_or_default();
    // Or somebody who never opens a page would keep the groups of their last visit.
    let known = identity.clone();
    if !app.read(move |ca| ca.knows_standing(&known, at)).await? {
        let changed = identity.clone();
        app.write(move |ca| ca.note_standing(&changed, at)).await?;
    }
    Ok(app
        .read(move |ca| Scim::of(ca).correct(identity, at))
        .await?)
}

/// Whether one provider signed both about the same subject. Their audiences are not looked at.
pub(crate) async fn have_one_subject(app: &App, one: &str, other: &str) -> Result<bool, ApiError> {
    let (one, other) = (Bearer::parse(one), Bearer::parse(other));
    let comparing = provider_of(app, &one)?.call(move |provider| {
        let subject = |bearer: &Bearer| {
            let jwt = bearer.id_token.expose();
            provider
                .signer_of(jwt)?
                .0
                .subject_of(jwt, sshca_system::now())
        };
        Ok(subject(&one)? == subject(&other)?)
    });
    comparing.await
}

fn ask_to_sign_in(error: ApiError, could_help: bool) -> ApiError {
    const NEEDED: &str = "a new sign-in is needed";
    match could_help && error.status.is_client_error() && !error.message.starts_with(NEEDED) {
        true => ApiError::unauthorized(format!("{NEEDED}: {}", error.message)),
        false => error,
    }
}

fn provider_of<'a>(app: &'a App, bearer: &Bearer) -> Result<&'a Arc<Provider>, ApiError> {
    let issuer = oidc::unverified_issuer(bearer.id_token.expose()).map_err(refuse_token)?;
    let mut providers = app.config.providers.iter();
    let provider = providers.find(|provider| provider.settings.issuers().any(|it| it == issuer));
    provider.ok_or_else(|| refuse_token(TokenFault::Issuer))
}

impl Provider {
    /// It may wait for the provider.
    pub(super) fn read_bearer(&self, bearer: &Bearer) -> Result<Told, OidcError> {
        let (jwt, access_token) = (bearer.id_token.expose(), bearer.access_token.as_ref());
        let (remote, audiences) = self.signer_of(jwt)?;
        let expected = Expected {
            audiences: &audiences,
            nonce: None,
        };
        let (now, trusts) = (sshca_system::now(), self.settings.trust_access_tokens);
        let is_ours = access_token.and_then(|it| oidc::have_one_client(jwt, it.expose()));
        let mut told = match (remote.verify(jwt, &expected, now), access_token) {
            (Ok(claims), _) => {
                // A provider that binds its access tokens would have bound this one.
                let may_be_ours = trusts.unwrap_or(claims.get("at_hash").is_none());
                self.complete(
                    remote,
                    claims,
                    access_token.filter(|_| is_ours.unwrap_or(may_be_ours)),
                )?
            }
            (Err(OidcError::Token(TokenFault::Expired)), Some(access_token)) => {
                let expired = remote.verify_as_issued(jwt, &expected, now)?;
                if expired.time("iat") < Some(now.saturating_sub(MAX_RENEWED_AGE)) {
                    return Err(TokenFault::Expired.into());
                }
                if !is_ours.unwrap_or(trusts == Some(true)) {
                    return Err(TokenFault::UnboundAccessToken.into());
                }
                Told {
                    is_renewed: true,
                    signed_in_at: self.signed_in_at(&expired),
                    ..self.as_told(remote.renewed_claims(&expired, access_token, now)?)
                }
            }
            (Err(error), _) => return Err(error),
        };
        // It stops verifying when the provider withdraws its key, and then merely proves nothing.
        if let Some(token) = &bearer.sign_in_token
            && let Ok(first) = remote.verify_as_issued(token.expose(), &expected, now)
            && first.subject() == told.claims.subject()
        {
            told.signed_in_at = told.signed_in_at.or(self.signed_in_at(&first));
        }
        Ok(told)
    }

    /// Which of the provider's issuers a token names, and the audiences that this issuer serves.
    fn signer_of(&self, jwt: &str) -> Result<(&oidc::Provider, Vec<&str>), OidcError> {
        let settings = &self.settings;
        let programs = settings
            .cli_client_id
            .iter()
            .chain(&settings.device_client_id);
        let programs = programs.map(String::as_str);
        let mut audiences = vec![settings.client_id.get_ref().as_str()];
        audiences.extend(settings.audiences.iter().map(String::as_str));
        match &self.cli_remote {
            Some(remote) if oidc::unverified_issuer(jwt)? != self.issuer() => {
                return Ok((remote, programs.collect()));
            }
            Some(_) => {}
            None => audiences.extend(programs),
        }
        Ok((&self.remote, audiences))
    }
}
