//! A sign-in that has begun. It lives in the browser alone, so that any node can finish it and
//! anonymous callers cost the ledger nothing.
//!
//! The state, nonce and PKCE verifier are hashes of the whole cookie. A cookie that was changed, or
//! is another browser's, therefore fits no code that the provider gave out.

use axum::http::{HeaderMap, HeaderValue};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use cookie::{Cookie, SameSite, time::Duration};
use serde::{Deserialize, Serialize};
use sshca_client::oidc::Attempt;

use super::Provider;
use crate::{app::App, cookies::Cookies, error::ApiError};

const COOKIE: &str = "login_";
const VERSION: u8 = 1;
const LIFETIME_SECONDS: u32 = 900;
/// Between nodes.
const CLOCK_LEEWAY_SECONDS: u64 = 60;
/// Each tab has a cookie of its own, and together they must not outgrow a proxy's header limit.
const MAX_EARLIER_BYTES: usize = 1024;

#[derive(Serialize, Deserialize)]
pub(super) struct Pending {
    version: u8,
    random: String,
    began: u64,
    pub(super) provider: String,
    pub(super) next: String,
    /// Whether the provider was told to ask the person again.
    #[serde(default)]
    pub(super) afresh: bool,
    /// Whether the nonce has the time in it. A node of release 0.1.0 expects none.
    #[serde(default)]
    is_stamped: bool,
}

impl Pending {
    /// Gives the `Set-Cookie` values too.
    pub(super) fn begin(
        app: &App,
        headers: &HeaderMap,
        provider: &Provider,
        next: &str,
        afresh: bool,
    ) -> Result<(Attempt, Vec<HeaderValue>), ApiError> {
        let random = sshca_system::random_bytes::<32>().map_err(ApiError::internal)?;
        let pending = Self {
            version: VERSION,
            random: hex::encode(random),
            began: sshca_system::now(),
            provider: provider.name().to_owned(),
            next: next.to_owned(),
            afresh,
            is_stamped: !provider.trusts_auth_time()
                && (afresh || provider.max_sign_in_age().is_some()),
        };
        let seed = serde_json::to_vec(&pending).map_err(ApiError::internal)?;
        let attempt = pending.attempt(&seed);
        let value = BASE64_URL_SAFE_NO_PAD.encode(seed);
        let name = cookie_name(app, &attempt);
        let mut changes = vec![set_cookie(app, &name, &value, LIFETIME_SECONDS)?];
        let mut kept = 0_usize;
        for earlier in cookies(app, headers).iter().rev() {
            kept = kept.saturating_add(earlier.value().len());
            if kept > MAX_EARLIER_BYTES {
                changes.push(set_cookie(app, earlier.name(), "", 0)?);
            }
        }
        Ok((attempt, changes))
    }

    /// The sign-in with this `state`, if this browser began it and it has not expired.
    pub(super) fn find(app: &App, headers: &HeaderMap, state: &str) -> Option<(Self, Attempt)> {
        cookies(app, headers).iter().find_map(|cookie| {
            let seed = BASE64_URL_SAFE_NO_PAD.decode(cookie.value()).ok()?;
            let pending: Self = serde_json::from_slice(&seed).ok()?;
            let attempt = pending.attempt(&seed);
            let now = sshca_system::now();
            let is_current = pending.began <= now.saturating_add(CLOCK_LEEWAY_SECONDS)
                && now < pending.began.saturating_add(LIFETIME_SECONDS.into());
            (attempt.state == state && pending.version == VERSION && is_current)
                .then_some((pending, attempt))
        })
    }

    fn attempt(&self, seed: &[u8]) -> Attempt {
        let mut attempt = Attempt::from_seed(seed);
        if self.is_stamped {
            attempt.stamp(self.began);
        }
        attempt
    }

    /// From then on, no node accepts it.
    pub(super) fn expired_everywhere(&self) -> u64 {
        let expiry = self.began.saturating_add(LIFETIME_SECONDS.into());
        expiry.saturating_add(CLOCK_LEEWAY_SECONDS)
    }
}

pub(super) fn removal(app: &App, attempt: &Attempt) -> Result<HeaderValue, ApiError> {
    set_cookie(app, &cookie_name(app, attempt), "", 0)
}

fn cookies<'a>(app: &App, headers: &'a HeaderMap) -> Vec<Cookie<'a>> {
    let prefix = app.cookies().name(COOKIE);
    Cookies::all(headers)
        .filter(|cookie| cookie.name().starts_with(&prefix))
        .collect()
}

fn cookie_name(app: &App, attempt: &Attempt) -> String {
    format!("{}{:.8}", app.cookies().name(COOKIE), attempt.state)
}

fn set_cookie(app: &App, name: &str, value: &str, seconds: u32) -> Result<HeaderValue, ApiError> {
    let lifetime = Duration::seconds(seconds.into());
    let cookie = app.cookies().set(name, value, lifetime, SameSite::Lax);
    HeaderValue::try_from(cookie).map_err(ApiError::internal)
}
