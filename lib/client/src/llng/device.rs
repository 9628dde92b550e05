//! Enrolling a host by the device grant (RFC 8628), with PKCE (RFC 7636).

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use sshca_formats::json::optional_decimal;

use super::{LlngClient, LlngError};
use crate::Secret;

const SCOPE: &str = "pam:server offline_access";
const GRANT_TYPE: &str = "urn:ietf:params:oauth:grant-type:device_code";
const DEFAULT_INTERVAL: u64 = 5;
const SLOW_DOWN_BY: Duration = Duration::from_secs(5);
const MAX_WAIT: u64 = 3600;

/// The portal's client that hosts enrol as. A public one has no secret.
#[derive(Clone, Debug)]
pub struct OauthClient {
    pub id: String,
    pub secret: Option<Secret>,
}

/// What a host says of itself. sshca-portal reads it; other servers ignore it, as OAuth demands.
#[derive(Clone, Copy, Debug, Default)]
pub struct Applicant<'a> {
    pub name: Option<&'a str>,
    pub server_group: Option<&'a str>,
    /// Stands in for a person's approval.
    pub join_token: Option<&'a Secret>,
}

/// A request that awaits a person's approval. Escape its texts before showing them.
#[derive(Debug)]
pub struct DeviceGrant {
    pub user_code: String,
    pub verification_uri: String,
    pub verification_uri_complete: Option<String>,
    pub expires_in: Duration,
    /// How long to wait before each poll. It grows when the portal asks.
    pub interval: Duration,
    client: OauthClient,
    device_code: Secret,
    verifier: Secret,
}

#[derive(Debug)]
pub enum Poll {
    Pending,
    Approved(Tokens),
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Tokens {
    pub access_token: Secret,
    pub refresh_token: Secret,
    pub expires_in: Option<u64>,
}

#[derive(Deserialize)]
struct DeviceReply {
    device_code: Secret,
    user_code: String,
    verification_uri: String,
    verification_uri_complete: Option<String>,
    #[serde(default, with = "optional_decimal")]
    expires_in: Option<u64>,
    #[serde(default, with = "optional_decimal")]
    interval: Option<u64>,
}

#[derive(Deserialize)]
struct TokenReply {
    access_token: Secret,
    refresh_token: Option<Secret>,
    #[serde(default, with = "optional_decimal")]
    expires_in: Option<u64>,
}

impl LlngClient {
    /// `random` becomes the PKCE verifier, and must be fresh from the system.
    pub fn start_grant<const N: usize>(
        &self,
        client: OauthClient,
        applicant: Applicant<'_>,
        random: [u8; N],
        timeout: Duration,
    ) -> Result<DeviceGrant, LlngError> {
        self.start_grant_with_labels(client, applicant, None, random, timeout)
    }

    /// Like [`LlngClient::start_grant`], and proposes `labels`, written as `env=prod role=db`.
    pub fn start_grant_with_labels<const N: usize>(
        &self,
        client: OauthClient,
        applicant: Applicant<'_>,
        labels: Option<&str>,
        random: [u8; N],
        timeout: Duration,
    ) -> Result<DeviceGrant, LlngError> {
        const { assert!(32 <= N && N <= 96, "PKCE takes 43 to 128 characters") };
        let verifier = BASE64_URL_SAFE_NO_PAD.encode(random);
        let challenge = BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(&verifier));
        let mut fields = vec![
            ("scope", SCOPE),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        for (name, value) in [
            ("hostname", applicant.name),
            ("server_group", applicant.server_group),
            ("labels", labels),
            ("join_token", applicant.join_token.map(Secret::expose)),
        ] {
            fields.extend(value.map(|value| (name, value)));
        }
        let reply: DeviceReply = self.call_as(&client, "oauth2/device", &fields, timeout)?;
        let bounded = |seconds: u64| Duration::from_secs(seconds.clamp(1, MAX_WAIT));
        Ok(DeviceGrant {
            user_code: reply.user_code,
            verification_uri: reply.verification_uri,
            verification_uri_complete: reply.verification_uri_complete,
            expires_in: bounded(reply.expires_in.unwrap_or(MAX_WAIT)),
            interval: bounded(reply.interval.unwrap_or(DEFAULT_INTERVAL)),
            client,
            device_code: reply.device_code,
            verifier: Secret::new(verifier),
        })
    }

    /// Asks once whether the grant was approved.
    pub fn poll_grant(
        &self,
        grant: &mut DeviceGrant,
        timeout: Duration,
    ) -> Result<Poll, LlngError> {
        let fields = [
            ("grant_type", GRANT_TYPE),
            ("device_code", grant.device_code.expose()),
            ("code_verifier", grant.verifier.expose()),
        ];
        match self.call_as::<TokenReply>(&grant.client, "oauth2/token", &fields, timeout) {
            Ok(reply) => Ok(Poll::Approved(Tokens {
                access_token: reply.access_token,
                refresh_token: reply.refresh_token.ok_or(LlngError::NoRefreshToken)?,
                expires_in: reply.expires_in,
            })),
            Err(error) => match error.code() {
                Some("authorization_pending") => Ok(Poll::Pending),
                Some("slow_down") => {
                    grant.interval = grant.interval.saturating_add(SLOW_DOWN_BY);
                    Ok(Poll::Pending)
                }
                Some("access_denied") => Err(LlngError::GrantDenied),
                Some("expired_token") => Err(LlngError::GrantExpired),
                _ => Err(error),
            },
        }
    }

    fn call_as<T: DeserializeOwned>(
        &self,
        client: &OauthClient,
        path: &str,
        fields: &[(&str, &str)],
        timeout: Duration,
    ) -> Result<T, LlngError> {
        let mut form = vec![("client_id", client.id.as_str())];
        if let Some(secret) = &client.secret {
            form.push(("client_secret", secret.expose()));
        }
        form.extend(fields);
        self.call(&self.post(path).form(&form), timeout)
    }
}
