//! The device flow (RFC 8628), for machines with no browser.

use std::thread;
use std::time::{Duration, Instant};

use serde::Deserialize;

use super::discovery::read_json;
use super::flow::missing;
use super::{Claims, OidcError, Provider, Registration, Tokens};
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
}

impl Provider {
    pub fn begin_device_flow(
        &self,
        us: &Registration<'_>,
        scope: &str,
    ) -> Result<DeviceGrant, OidcError> {
        let url = self.metadata()?.device_authorization_endpoint;
        let url = url.ok_or_else(|| missing(ENDPOINT))?;
        read_json(ENDPOINT, self.post(us, url, vec![("scope", scope)])?)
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
            let fields = vec![
                ("grant_type", "urn:ietf:params:oauth:grant-type:device_code"),
                ("device_code", grant.device_code.expose()),
            ];
            match self.request_tokens::<Tokens>(us, fields) {
                Ok(tokens) => {
                    let claims = self.verify_id_token(us, &tokens.id_token, now())?;
                    return Ok((tokens, claims));
                }
                Err(OidcError::Refused(code)) => match code.as_str() {
                    "authorization_pending" => failures = 0,
                    "slow_down" => interval += USUAL_INTERVAL,
                    "expired_token" => break,
                    _ => return Err(OidcError::Refused(code)),
                },
                Err(OidcError::Unavailable { .. }) if failures < MAX_FAILURES_IN_A_ROW => {
                    failures += 1;
                }
                Err(error) => return Err(error),
            }
        }
        Err(OidcError::NotFinished)
    }
}
