//! Bearer tokens: given, saved or refreshed. Callers hold the portal's lock.

use std::{env, path::Path};

use sshca_client::{
    Secret,
    oidc::{Bearer, OidcError, Provider, Registration},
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
    from_file(path).map(Some)
}

pub(crate) fn from_file(path: &Path) -> Outcome<Secret> {
    let bytes = input::read(path, MAX_TOKEN_BYTES)?;
    match String::from_utf8_lossy(&bytes).trim() {
        "" => Err(input::about(path, "it is empty, and should hold a token")),
        token => Ok(Secret::new(token)),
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

/// A new bearer, or none if there is no refresh token.
pub(crate) fn refreshed(place: &Place, profile: &mut Profile) -> Outcome<Option<Secret>> {
    let token = TokenKind::Refresh.get(place, profile)?;
    let (Some(saved), Some(token)) = (profile.provider.clone(), token) else {
        return Ok(None);
    };
    let answer = connect(profile, &saved)?.refresh(&registration(&saved), &token, now())?;
    if let Some(next) = answer.refresh_token.filter(|next| *next != token) {
        TokenKind::Refresh.set(place, profile, &next)?;
    }
    let earlier = TokenKind::Id.get(place, profile)?;
    // A portal that names no claims takes nothing but an ID token.
    let earlier = earlier.filter(|_| !saved.wanted_claims.is_empty());
    let earlier = earlier.map(|bearer| Bearer::parse(bearer.expose()));
    let (bearer, expiry) = match (answer.id_token, answer.access_token, earlier) {
        (Ok((_, claims)), ..) if claims.subject() != profile.subject => {
            return Err(Failure::new("the refreshed token is about somebody else"));
        }
        (Ok((id_token, claims)), access_token, earlier) => {
            let mut bearer = Bearer::new(
                &id_token,
                &claims,
                access_token.as_ref(),
                &saved.wanted_claims,
            );
            let lacks_time = claims.time("auth_time").unwrap_or_default() == 0;
            if saved.distrusts_auth_time || profile.sign_in_time_counts && lacks_time {
                bearer.sign_in_token = earlier.map(|it| it.sign_in_token.unwrap_or(it.id_token));
            }
            (bearer, claims.time("exp"))
        }
        // The portal asks the provider whether the earlier sign-in still stands.
        (Err(OidcError::NoIdToken), access_token @ Some(_), Some(mut bearer)) => {
            bearer.access_token = access_token;
            (bearer, None)
        }
        (Err(error), ..) => return Err(error.into()),
    };
    keep_bearer(place, profile, &bearer, expiry, answer.expires_in).map(Some)
}

/// Saves and gives what the portal is to be shown. Its ID token is good until `expiry`, and its
/// access token for `lifetime` seconds.
pub(crate) fn keep_bearer(
    place: &Place,
    profile: &mut Profile,
    bearer: &Bearer,
    expiry: Option<u64>,
    lifetime: Option<u64>,
) -> Outcome<Secret> {
    let lifetime = lifetime.filter(|_| bearer.access_token.is_some());
    let ends = expiry
        .into_iter()
        .chain(lifetime.map(|it| now().saturating_add(it)));
    profile.id_token_until = ends.min().unwrap_or_default();
    let secret = bearer.to_secret();
    TokenKind::Id.set(place, profile, &secret).map(|()| secret)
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
    Ok(Provider::new(&saved.issuer, client)?.explaining())
}

/// For the calls that involve no redirect.
pub(crate) fn registration(saved: &SavedProvider) -> Registration<'_> {
    Registration {
        client_id: &saved.client_id,
        client_secret: saved.client_secret.as_ref(),
        redirect_uri: "",
    }
}
