//! What a provider publishes about itself.

use serde::{Deserialize, de::DeserializeOwned};
use sshca_formats::text::quoted;

use super::{LIMITS, OidcError, keys::KeySet};
use crate::{Client, HttpError, Response, StatusCode, request::protected_uri};

const DOCUMENT: &str = "discovery document";
/// Kubernetes serves its keys only as the second.
pub(super) const PUBLISHED_TYPES: &str = "application/json, application/jwk-set+json";

/// The discovery document. Every endpoint in it is https, or on loopback.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Metadata {
    pub issuer: String,
    pub jwks_uri: String,
    /// Issuers of tokens for workloads have none.
    pub authorization_endpoint: Option<String>,
    pub token_endpoint: Option<String>,
    pub userinfo_endpoint: Option<String>,
    pub device_authorization_endpoint: Option<String>,
    pub revocation_endpoint: Option<String>,
    pub scopes_supported: Option<Vec<String>>,
    pub token_endpoint_auth_methods_supported: Option<Vec<String>>,
    pub authorization_response_iss_parameter_supported: Option<bool>,
}

pub(super) struct Published {
    pub(super) metadata: Metadata,
    pub(super) keys: KeySet,
}

impl Published {
    pub(super) fn fetch(client: &Client, issuer: &str) -> Result<Self, OidcError> {
        let get = |url: &str| client.get_unsigned(url, PUBLISHED_TYPES, LIMITS);
        let (metadata, jwks) = read_published(issuer, get)?;
        let keys = KeySet::usable(&jwks)?;
        Ok(Self { metadata, keys })
    }
}

/// The discovery document, checked, and the key set that it names.
pub(super) fn read_published(
    issuer: &str,
    mut get: impl FnMut(&str) -> Result<Response, HttpError>,
) -> Result<(Metadata, serde_json::Value), OidcError> {
    let base = issuer.trim_end_matches('/');
    let answer = get(&format!("{base}/.well-known/openid-configuration"));
    let metadata: Metadata = read_json(DOCUMENT, answer)?;
    metadata.check(issuer)?;
    let jwks = read_json("keys", get(&metadata.jwks_uri))?;
    Ok((metadata, jwks))
}

impl Metadata {
    fn check(&self, issuer: &str) -> Result<(), OidcError> {
        let unusable = |cause| Err(OidcError::unavailable(DOCUMENT, cause));
        if self.issuer != issuer {
            let (found, wanted) = (quoted(&self.issuer), quoted(issuer));
            return unusable(format!("it names the issuer {found}, not {wanted}"));
        }
        let endpoints = [
            &self.authorization_endpoint,
            &self.token_endpoint,
            &self.userinfo_endpoint,
            &self.device_authorization_endpoint,
            &self.revocation_endpoint,
        ];
        let mut endpoints = endpoints.into_iter().flatten().chain([&self.jwks_uri]);
        let is_plain = |url: &str| url.starts_with("http:");
        match endpoints
            .find(|url| protected_uri(url).is_err() || is_plain(url) && !is_plain(issuer))
        {
            Some(url) => unusable(format!("the endpoint {} is not https", quoted(url))),
            None => Ok(()),
        }
    }
}

pub(super) fn read_json<T: DeserializeOwned>(
    what: &'static str,
    answer: Result<Response, HttpError>,
) -> Result<T, OidcError> {
    let failed = |error| OidcError::unavailable(what, error);
    let response = answer.map_err(failed)?;
    if response.status != StatusCode::OK {
        return Err(failed(HttpError::Status(response.status)));
    }
    // The parser's own message could quote a token.
    serde_json::from_slice(&response.body)
        .map_err(|_| OidcError::unavailable(what, "the answer is not the JSON that was expected"))
}
