//! When cached keys are believed, and when the provider is asked.

use std::{fmt, path::Path};

use sshca_client::oidc::{OidcError, Snapshot, TokenFault, verify_signature};

use super::{
    cache_file::{CacheFile, Entry, FailedFetch, FetchedKeys},
    moment::Moment,
    network::Network,
};
use crate::TokenError;

/// Where providers' keys are kept between logins.
pub const KEY_CACHE_DIR: &str = "/var/cache/sshca-opk";

/// A key that the provider withdraws is trusted for at most this many seconds.
const FRESH_FOR: u64 = 15 * 60;
/// Or this many, while the provider cannot be reached.
const USABLE_FOR: u64 = 24 * 60 * 60;
/// Anybody can present an unknown key, and must not be able to flood the provider.
const FETCH_PAUSE: u64 = 5;
/// In an outage, logins that the old keys can serve do not each wait for a time-out.
const OUTAGE_PAUSE: u64 = 60;

/// Where the key that verified a token came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyOrigin {
    Cache,
    Provider,
    /// From the provider, and the cache's directory is missing, unwritable or not trusted.
    ProviderWithoutCache,
    /// From the cache, past its freshness, since the provider cannot be reached.
    Outage,
}

pub(crate) struct ProviderKeys<'a> {
    issuer: &'a str,
    network: &'a Network,
    file: Option<CacheFile<'a>>,
    entry: Entry,
}

impl<'a> ProviderKeys<'a> {
    pub(crate) fn new(issuer: &'a str, cache_dir: &Path, network: &'a Network) -> Self {
        let file = CacheFile::open(cache_dir, issuer);
        let entry = file.as_ref().and_then(CacheFile::read).unwrap_or_default();
        Self {
            issuer,
            network,
            file,
            entry,
        }
    }

    /// Checks that the provider signed the JWT.
    pub(crate) fn verify(&mut self, jwt: &str) -> Result<KeyOrigin, TokenError> {
        if let Some(verdict) = self.without_fetching(jwt) {
            return verdict;
        }
        let _turn = self.file.as_ref().and_then(CacheFile::lock);
        if let Some(entry) = self.file.as_ref().and_then(CacheFile::read) {
            self.entry = entry;
            if let Some(verdict) = self.without_fetching(jwt) {
                return verdict;
            }
        }
        self.fetch(jwt)
    }

    pub(crate) fn into_snapshot(self) -> Option<Snapshot> {
        self.entry.keys.map(|keys| keys.snapshot)
    }

    fn without_fetching(&self, jwt: &str) -> Option<Result<KeyOrigin, TokenError>> {
        let now = Moment::now();
        let within = |then, seconds| now.since(then).is_some_and(|age| age < seconds);
        if let Some(keys) = self
            .entry
            .keys
            .as_ref()
            .filter(|keys| within(&keys.at, FRESH_FOR))
        {
            match verify_signature(&keys.snapshot.jwks, jwt) {
                Ok(()) => return Some(Ok(KeyOrigin::Cache)),
                // The provider may have a new key, under a new name, the old one or none.
                Err(TokenFault::UnknownKey | TokenFault::Signature)
                    if !within(&keys.at, FETCH_PAUSE) => {}
                Err(fault) => return Some(Err(fault.into())),
            }
        }
        let failure = self.entry.failure.as_ref()?;
        if within(&failure.at, OUTAGE_PAUSE) && self.old_keys_verify(jwt) {
            return Some(Ok(KeyOrigin::Outage));
        }
        within(&failure.at, FETCH_PAUSE).then(|| {
            let cause = format!("a moment ago, {}", failure.cause);
            Err(OidcError::Unavailable {
                what: "keys",
                cause,
            }
            .into())
        })
    }

    fn fetch(&mut self, jwt: &str) -> Result<KeyOrigin, TokenError> {
        let fetched = Snapshot::fetch(&self.network.client(self.issuer)?, self.issuer);
        let at = Moment::now();
        let was_answered = !fetched.as_ref().is_err_and(|failed| failed.is_outage);
        if was_answered {
            self.entry = Entry::default();
        }
        let verdict = match fetched {
            Ok(snapshot) => {
                let verdict = verify_signature(&snapshot.jwks, jwt);
                self.entry.keys = Some(FetchedKeys { at, snapshot });
                verdict.map_err(TokenError::from).map(|()| match self.file {
                    Some(_) => KeyOrigin::Provider,
                    None => KeyOrigin::ProviderWithoutCache,
                })
            }
            Err(failed) => {
                let cause = failed.error.to_string();
                self.entry.failure = Some(FailedFetch { at, cause });
                let survives = self.old_keys_verify(jwt);
                survives
                    .then_some(KeyOrigin::Outage)
                    .ok_or(failed.error.into())
            }
        };
        if let Some(file) = &self.file {
            file.write(&self.entry, was_answered);
        }
        verdict
    }

    fn old_keys_verify(&self, jwt: &str) -> bool {
        self.entry.keys.as_ref().is_some_and(|keys| {
            let age = Moment::now().since_any_boot(&keys.at);
            age.is_some_and(|age| age < USABLE_FOR)
                && verify_signature(&keys.snapshot.jwks, jwt).is_ok()
        })
    }
}

impl fmt::Display for KeyOrigin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Cache => "cached",
            Self::Provider => "fetched",
            Self::ProviderWithoutCache => "fetched-uncached",
            Self::Outage => "cached-in-outage",
        })
    }
}
