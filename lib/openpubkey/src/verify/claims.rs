//! The checks of an ID token's claims, and the expiration policies.

use serde_json::Value;
use sshca_client::oidc::TokenFault;

use crate::{
    TokenError,
    json::{Object, text},
    policy::{Expiration, Provider},
};

/// How far the provider's clock may be ahead. It prolongs no token.
const LEEWAY_SECONDS: f64 = 60.0;

/// Everything but the commitment and the expiry.
pub(crate) fn check(claims: &Object, provider: &Provider, now: u64) -> Result<(), TokenFault> {
    let is_ours = |audience: &Value| audience.as_str() == Some(&provider.client_id);
    let is_for_us = match claims.get("aud") {
        Some(Value::Array(audiences)) => audiences.iter().any(is_ours),
        single => single.is_some_and(is_ours),
    };
    let not_before = claims.contains_key("nbf").then(|| date(claims, "nbf"));
    let start = date(claims, "iat")?.max(not_before.transpose()?.unwrap_or(0.0));
    let faults = [
        (
            text(claims, "iss") != Some(&provider.issuer),
            TokenFault::Issuer,
        ),
        (!is_for_us, TokenFault::Audience),
        (
            text(claims, "sub").is_none_or(str::is_empty),
            TokenFault::Claim("sub"),
        ),
        (start > now as f64 + LEEWAY_SECONDS, TokenFault::NotYetValid),
        // A logout token has the same signer, audience and subject as a refreshed one.
        (claims.contains_key("events"), TokenFault::Event),
    ];
    let found = faults.into_iter().find(|(applies, _)| *applies);
    found.map_or(Ok(()), |(_, fault)| Err(fault))
}

/// By this token alone, with no refreshed one.
pub(crate) fn has_expired(
    claims: &Object,
    policy: Expiration,
    now: u64,
) -> Result<bool, TokenFault> {
    let end = match policy {
        Expiration::MaxAge(seconds) => date(claims, "iat")? + seconds as f64,
        Expiration::Oidc | Expiration::OidcRefreshed => date(claims, "exp")?,
        Expiration::Never => f64::INFINITY,
    };
    Ok(now as f64 > end)
}

pub(crate) fn check_continues(refreshed: &Object, original: &Object) -> Result<(), TokenError> {
    if refreshed.get("sub") != original.get("sub") {
        return Err(TokenError::OtherSubject);
    }
    if date(refreshed, "iat")? < date(original, "iat")? {
        return Err(TokenError::Older);
    }
    // Every server sees the ID token of a later login, which must not revive an old, stolen key.
    let nonce = text(refreshed, "nonce").filter(|nonce| !nonce.is_empty());
    if nonce.is_some() && nonce != text(original, "nonce") {
        return Err(TokenFault::Nonce.into());
    }
    Ok(())
}

fn date(claims: &Object, name: &'static str) -> Result<f64, TokenFault> {
    claims
        .get(name)
        .and_then(Value::as_f64)
        .ok_or(TokenFault::Claim(name))
}
