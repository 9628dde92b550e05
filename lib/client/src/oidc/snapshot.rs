//! A provider's keys as plain data, for a program that keeps them between its runs.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{
    LIMITS, OidcError, Provider, TokenFault,
    discovery::read_published,
    jwt::Jwt,
    keys::KeySet,
    userinfo::{USERINFO, read_userinfo},
};
use crate::{Client, StatusCode};

/// What a provider published at one moment.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Snapshot {
    pub jwks: Value,
    userinfo_endpoint: Option<String>,
}

#[derive(Clone, Debug)]
pub struct SnapshotError {
    pub error: OidcError,
    /// No whole answer could be had from the provider, or it said to come back later.
    pub is_outage: bool,
}

impl Snapshot {
    pub fn fetch(client: &Client, issuer: &str) -> Result<Self, SnapshotError> {
        let mut is_outage = false;
        let get = |url: &str| {
            let answer = client.get_unsigned(url, super::discovery::PUBLISHED_TYPES, LIMITS);
            let busy = [StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS];
            let status = answer.as_ref().ok().map(|response| response.status);
            is_outage = status.is_none_or(|s| s.is_server_error() || busy.contains(&s));
            answer
        };
        let published = Provider::check_issuer(issuer).and_then(|()| read_published(issuer, get));
        let snapshot = published.and_then(|(metadata, jwks)| {
            KeySet::usable(&jwks)?;
            let userinfo_endpoint = metadata.userinfo_endpoint;
            Ok(Self {
                jwks,
                userinfo_endpoint,
            })
        });
        snapshot.map_err(|error| SnapshotError { error, is_outage })
    }

    /// What the userinfo endpoint says of the token's holder, who must be `subject`.
    pub fn userinfo(
        &self,
        client: &Client,
        access_token: &str,
        subject: &str,
    ) -> Result<Map<String, Value>, OidcError> {
        let url = self.userinfo_endpoint.as_deref();
        let url = url.ok_or_else(|| OidcError::unavailable(USERINFO, "there is none"))?;
        if !access_token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(TokenFault::Malformed.into());
        }
        read_userinfo(client, url, access_token, subject)
    }
}

/// Checks that a key of the set signed the JWT. It checks no claim.
pub fn verify_signature(jwks: &Value, jwt: &str) -> Result<(), TokenFault> {
    let keys = KeySet::usable(jwks).map_err(|_| TokenFault::UnknownKey)?;
    keys.verify(&Jwt::parse(jwt)?)
}
