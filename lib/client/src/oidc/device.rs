//! The device flow (RFC 8628), for machines with no browser.

use std::thread;
use std::time::{Duration, Instant};

use serde::Deserialize;

use super::discovery::read_json;
use super::flow::missing;
use super::{Attempt, Claims, OidcError, Provider, Registration, Tokens};
use crate::Secret;

const ENDPOINT: &str = "device authorization endpoint";
const USUAL_INTERVAL: Duration = Duration::from_secs(5);
const MAX_FAILURES_IN_A_ROW: u32 = 5;

/// What the person must do on another device. The provider chose its text.
#[derive(Debug, Deserialize)]
pub struct DeviceGrant {
    pub user_code: String,
    #[serde(alias = "verification_url")]
    pub verification_uri: String,
    pub verification_uri_complete: Option<String>,
    device_code: Secret,
    expires_in: u64,
    interval: Option<u64>,
    #[serde(skip)]
    verifier: Option<Secret>,
}

impl Provider {
    pub fn begin_device_flow(
        &self,
        us: &Registration<'_>,
        scope: &str,
    ) -> Result<DeviceGrant, OidcError> {
        self.request_grant(us, vec![("scope", scope)])
    }

    /// The same with PKCE, which some providers demand here too, and the attempt's `max_age`.
    pub fn begin_device_attempt(
        &self,
        us: &Registration<'_>,
        scope: &str,
        attempt: &Attempt,
    ) -> Result<DeviceGrant, OidcError> {
        let (challenge, max_age) = (
            attempt.challenge(),
            attempt.max_age.map(|it| it.to_string()),
        );
        let mut fields = vec![
            ("scope", scope),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        fields.extend(max_age.as_deref().map(|seconds| ("max_age", seconds)));
        fields.extend(attempt.is_afresh.then_some(("prompt", "login")));
        Ok(DeviceGrant {
            verifier: Some(attempt.verifier.clone()),
            ..self.request_grant(us, fields)?
        })
    }

    fn request_grant<'a>(
        &self,
        us: &Registration<'a>,
        fields: Vec<(&'a str, &'a str)>,
    ) -> Result<DeviceGrant, OidcError> {
        let url = self.metadata()?.device_authorization_endpoint;
        let url = url.ok_or_else(|| missing(ENDPOINT))?;
        read_json(ENDPOINT, self.post(us, url, fields)?)
    }

    /// Polls until the person has decided, the grant has expired or `patience` is over.
    pub fn finish_device_flow(
        &self,
        us: &Registration<'_>,
        grant: &DeviceGrant,
        patience: Duration,
        now: impl Fn() -> u64,
    ) -> Result<(Tokens, Claims), OidcError> {
        let patience = patience.min(Duration::from_secs(grant.expires_in));
        let asked = grant.interval.map(|seconds| seconds.clamp(1, 60));
        let mut interval = asked.map_or(USUAL_INTERVAL, Duration::from_secs);
        let (started, mut failures) = (Instant::now(), 0);
        while started.elapsed() < patience {
            thread::sleep(interval);
            let mut fields = vec![
                ("grant_type", "urn:ietf:params:oauth:grant-type:device_code"),
                ("device_code", grant.device_code.expose()),
            ];
            fields.extend(
                grant
                    .verifier
                    .iter()
                    .map(|it| ("code_verifier", it.expose())),
            );
            match self.request_tokens::<Tokens>(us, fields) {
                Ok(tokens) => {
                    let claims = self.verify_id_token(us, &tokens.id_token, now())?;
                    return Ok((tokens, claims));
                }
                Err(OidcError::Unavailable { .. }) if failures < MAX_FAILURES_IN_A_ROW => {
                    failures += 1;
                }
                Err(error) => match error.code() {
                    Some("authorization_pending") => failures = 0,
                    Some("slow_down") => interval += USUAL_INTERVAL,
                    Some("expired_token") => break,
                    _ => return Err(error),
                },
            }
        }
        Err(OidcError::NotFinished)
    }
}
