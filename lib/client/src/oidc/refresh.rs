//! Using a refresh token, and giving it up.

use serde::Deserialize;

use super::{Claims, Expected, OidcError, Provider, Registration};
use crate::{HttpError, Secret, StatusCode};

const NOT_OFFERED: [&str; 3] = [
    "invalid_client",
    "unauthorized_client",
    "unsupported_token_type",
];

/// The answer to a refresh.
#[derive(Debug)]
#[non_exhaustive]
pub struct Refreshed {
    /// If there is one, the old one is spent: keep this even if the ID token is of no use.
    pub refresh_token: Option<Secret>,
    /// Verified. The caller compares its subject with that of the sign-in.
    pub id_token: Result<(Secret, Claims), OidcError>,
    pub access_token: Option<Secret>,
    /// For how many seconds the access token works.
    pub expires_in: Option<u64>,
}

#[derive(Deserialize)]
struct Answer {
    id_token: Option<Secret>,
    refresh_token: Option<Secret>,
    access_token: Option<Secret>,
    #[serde(default, deserialize_with = "super::flow::lenient_seconds")]
    expires_in: Option<u64>,
}

impl Provider {
    pub fn refresh(
        &self,
        us: &Registration<'_>,
        refresh_token: &Secret,
        now: u64,
    ) -> Result<Refreshed, OidcError> {
        let fields = vec![
            ("grant_type", "refresh_token"),
            ("refresh_token", refresh_token.expose()),
        ];
        let answer: Answer = self.request_tokens(us, fields)?;
        let id_token = answer.id_token.ok_or(OidcError::NoIdToken);
        Ok(Refreshed {
            refresh_token: answer.refresh_token,
            access_token: answer.access_token,
            expires_in: answer.expires_in,
            id_token: id_token.and_then(|token| {
                let claims = self.verify_id_token(us, &token, now)?;
                Ok((token, claims))
            }),
        })
    }

    /// Revokes a refresh token (RFC 7009). False if the provider offers this client no way to.
    pub fn revoke(&self, us: &Registration<'_>, refresh_token: &Secret) -> Result<bool, OidcError> {
        let Some(url) = self.metadata()?.revocation_endpoint else {
            return Ok(false);
        };
        let fields = vec![
            ("token", refresh_token.expose()),
            ("token_type_hint", "refresh_token"),
        ];
        let answer = match self.post(us, url, fields) {
            Err(error) if error.code().is_some_and(|it| NOT_OFFERED.contains(&it)) => {
                return Ok(false);
            }
            answer => answer?,
        };
        let cause = match answer {
            Ok(response) if response.status.is_success() => return Ok(true),
            // Some providers let only clients with a secret revoke.
            Ok(response)
                if response.status == StatusCode::UNAUTHORIZED && us.client_secret.is_none() =>
            {
                return Ok(false);
            }
            Ok(response) => HttpError::Status(response.status),
            Err(error) => error,
        };
        Err(OidcError::unavailable("revocation endpoint", cause))
    }

    /// For ID tokens that come straight from the token endpoint, in flows that have no nonce.
    pub(super) fn verify_id_token(
        &self,
        us: &Registration<'_>,
        token: &Secret,
        now: u64,
    ) -> Result<Claims, OidcError> {
        let expected = Expected {
            audiences: &[us.client_id],
            nonce: None,
        };
        self.verify(token.expose(), &expected, now)
    }
}
