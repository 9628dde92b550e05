//! Bearer tokens: given, saved or refreshed. Callers hold the portal's lock.

use std::{env, path::Path};

use sshca_client::{
    Secret,
    oidc::{Claims, Provider, Registration},
};
use sshca_system::now;

use super::{
    profile::{Place, Profile, SavedProvider},
    vault::TokenKind,
};
use crate::{
    context::http_trusting,
    failure::{Failure, Outcome},
    input,
};

const MAX_TOKEN_BYTES: usize = 64 << 10;
/// A cached ID token must outlast the command that uses it.
const MARGIN_SECONDS: u64 = 60;

/// From `--token-file`, else from SSHCA_TOKEN.
pub(crate) fn given(token_file: Option<&Path>) -> Outcome<Option<Secret>> {
    let Some(path) = token_file else {
        let token = env::var("SSHCA_TOKEN").unwrap_or_default();
        return Ok(Some(Secret::new(token.trim())).filter(|token| !token.expose().is_empty()));
    };
    let bytes = input::read(path, MAX_TOKEN_BYTES)?;
    match String::from_utf8_lossy(&bytes).trim() {
        "" => Err(input::about(path, "it is empty, and should hold a token")),
        token => Ok(Some(Secret::new(token))),
    }
}

/// The saved API token, the cached ID token or a refreshed one.
pub(crate) fn saved(place: &Place, profile: &mut Profile) -> Outcome<Option<Secret>> {
    if profile.provider.is_none() {
        return TokenKind::Api.get(place, profile);
    }
    if now().saturating_add(MARGIN_SECONDS) < profile.id_token_until
        && let Some(token) = TokenKind::Id.get(place, profile)?
    {
        return Ok(Some(token));
    }
    refreshed(place, profile)
}

/// A new ID token, or none if there is no refresh token.
pub(crate) fn refreshed(place: &Place, profile: &mut Profile) -> Outcome<Option<Secret>> {
    let token = TokenKind::Refresh.get(place, profile)?;
    let (Some(saved), Some(token)) = (profile.provider.clone(), token) else {
        return Ok(None);
    };
    let answer = connect(profile, &saved)?.refresh(&registration(&saved), &token, now())?;
    if let Some(next) = answer.refresh_token.filter(|next| *next != token) {
        TokenKind::Refresh.set(place, profile, &next)?;
    }
    let (id_token, claims) = answer.id_token?;
    if claims.subject() != profile.subject {
        return Err(Failure::new("the refreshed token is about somebody else"));
    }
    keep_id_token(place, profile, &id_token, &claims)?;
    Ok(Some(id_token))
}

pub(crate) fn keep_id_token(
    place: &Place,
    profile: &mut Profile,
    token: &Secret,
    claims: &Claims,
) -> Outcome {
    let expiry = claims.get("exp").and_then(serde_json::Value::as_f64);
    profile.id_token_until = expiry.unwrap_or_default() as u64;
    claims.subject().clone_into(&mut profile.subject);
    TokenKind::Id.set(place, profile, token)
}

/// Removes every saved token from this machine.
pub(crate) fn forget(place: &Place, profile: &mut Profile) -> Outcome {
    for kind in TokenKind::ALL {
        kind.remove(place, profile)?;
    }
    profile.id_token_until = 0;
    place.save(profile)
}

pub(crate) fn connect(profile: &Profile, saved: &SavedProvider) -> Outcome<Provider> {
    let client = http_trusting(profile.provider_ca_file.as_deref())?;
    Ok(Provider::new(&saved.issuer, client)?)
}

/// For the calls that involve no redirect.
pub(crate) fn registration(saved: &SavedProvider) -> Registration<'_> {
    Registration {
        client_id: &saved.client_id,
        client_secret: None,
        redirect_uri: "",
    }
}
