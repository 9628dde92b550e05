//! A relying party of OpenID Connect: discovery, signing keys, token checks and its flows.

mod access_token;
mod bearer;
mod claims;
mod command_line;
mod device;
mod discovery;
mod error;
mod flow;
mod given_keys;
mod jwt;
mod keys;
mod loopback;
mod refresh;
mod snapshot;
mod userinfo;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::{Duration, Instant};

pub use access_token::have_one_client;
pub use bearer::Bearer;
pub use claims::Claims;
pub use command_line::CommandLineTerms;
pub use device::DeviceGrant;
pub use discovery::Metadata;
pub use error::{OidcError, TokenFault};
pub use flow::{Attempt, Registration, Tokens};
pub use given_keys::GivenKeys;
pub use jwt::{Expected, unverified_audiences, unverified_issuer};
pub use loopback::{Callback, Loopback};
pub use refresh::Refreshed;
pub use snapshot::{Snapshot, SnapshotError, verify_signature};

use crate::{Client, Limits};
use discovery::Published;
use jwt::Jwt;

const LIMITS: Limits = Limits {
    timeout: Duration::from_secs(5),
    max_bytes: 1 << 20,
};
/// A key that the provider withdraws is trusted for at most this long.
const FRESH_FOR: Duration = Duration::from_mins(10);
/// Or this long, if the provider does not answer.
const USABLE_FOR: Duration = Duration::from_hours(1);
/// Anybody can present a token with an unknown key, and must not be able to flood the provider.
const FETCH_PAUSE: Duration = Duration::from_secs(3);

/// One provider, with a cache of what it publishes. Threads may share it.
pub struct Provider {
    issuer: String,
    client: Client,
    explains: bool,
    cached: Mutex<Option<(Instant, Arc<Published>)>>,
    /// Held while fetching.
    last_fetch: Mutex<Option<Fetch>>,
}

struct Fetch {
    ended: Instant,
    outcome: Result<Arc<Published>, OidcError>,
}

impl Provider {
    /// Checks the form of `issuer`, and asks the provider nothing yet.
    pub fn new(issuer: &str, client: Client) -> Result<Self, OidcError> {
        Self::check_issuer(issuer)?;
        Ok(Self {
            issuer: issuer.to_owned(),
            client,
            explains: false,
            cached: Mutex::default(),
            last_fetch: Mutex::default(),
        })
    }

    /// Makes a refusal that has an `error_description` an [`OidcError::Explained`].
    pub fn explaining(mut self) -> Self {
        self.explains = true;
        self
    }

    pub fn check_issuer(issuer: &str) -> Result<(), OidcError> {
        match crate::request::protected_uri(issuer) {
            Ok(_) if !issuer.contains(['?', '#']) => Ok(()),
            _ => Err(OidcError::BadIssuer),
        }
    }

    pub fn metadata(&self) -> Result<Metadata, OidcError> {
        Ok(self.published()?.metadata.clone())
    }

    /// The claims of a token that this provider signed, and that is good at `now`.
    pub fn verify(
        &self,
        token: &str,
        expected: &Expected<'_>,
        now: u64,
    ) -> Result<Claims, OidcError> {
        self.claims(token, Some(expected), now)
    }

    /// The claims of a token that was good when it was issued. Alone, it must not sign anybody in.
    pub fn verify_as_issued(
        &self,
        token: &str,
        expected: &Expected<'_>,
        now: u64,
    ) -> Result<Claims, OidcError> {
        let issued_at = Jwt::parse(token)?.claims.time("iat");
        self.verify(
            token,
            expected,
            issued_at.ok_or(TokenFault::Claim("iat"))?.min(now),
        )
    }

    /// The subject of such a token, whoever it is meant for. It must not sign anybody in.
    pub fn subject_of(&self, token: &str, now: u64) -> Result<String, OidcError> {
        Ok(self.claims(token, None, now)?.subject().to_owned())
    }

    fn claims(
        &self,
        token: &str,
        expected: Option<&Expected<'_>>,
        now: u64,
    ) -> Result<Claims, OidcError> {
        let jwt = Jwt::parse(token)?;
        match self.published()?.keys.verify(&jwt) {
            // The provider may have a new key, under a new name, the old one or none.
            Err(TokenFault::UnknownKey | TokenFault::Signature) => {
                self.fetch(locked(&self.last_fetch))?.keys.verify(&jwt)
            }
            other => other,
        }?;
        Ok(jwt.into_claims(&self.issuer, expected, now)?)
    }

    fn published(&self) -> Result<Arc<Published>, OidcError> {
        let cached = locked(&self.cached).clone();
        match cached {
            Some((at, known)) if at.elapsed() < FRESH_FOR => Ok(known),
            Some((at, known)) if at.elapsed() < USABLE_FOR => match self.last_fetch.try_lock() {
                Err(TryLockError::WouldBlock) => Ok(known),
                Err(TryLockError::Poisoned(turn)) => self.fetch(turn.into_inner()).or(Ok(known)),
                Ok(turn) => self.fetch(turn).or(Ok(known)),
            },
            _ => self.fetch(locked(&self.last_fetch)),
        }
    }

    /// Those who waited for their turn share the outcome of the fetch before.
    fn fetch(&self, mut last: MutexGuard<'_, Option<Fetch>>) -> Result<Arc<Published>, OidcError> {
        if let Some(recent) = last.as_ref().filter(|f| f.ended.elapsed() < FETCH_PAUSE) {
            return recent.outcome.clone();
        }
        let outcome = Published::fetch(&self.client, &self.issuer).map(Arc::new);
        let ended = Instant::now();
        if let Ok(published) = &outcome {
            *locked(&self.cached) = Some((ended, Arc::clone(published)));
        }
        last.insert(Fetch { ended, outcome }).outcome.clone()
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
