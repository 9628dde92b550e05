//! A platform that signs workloads' tokens, and where its keys come from.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use axum::http::StatusCode;
use sshca_client::{
    Secret,
    oidc::{self, Claims, Expected, GivenKeys, OidcError, TokenFault},
};
use sshca_formats::text::quoted;
use sshca_system::files;
use tokio::{sync::Semaphore, task, time};

use super::Settings;
use crate::{
    config::{Problem, http_client},
    error::ApiError,
};

/// An issuer that hangs must not take the threads that people's sign-ins need.
const CALLS_AT_ONCE: usize = 4;
const QUEUE_TIME: Duration = Duration::from_secs(15);
const MAX_KEYS_FILE_BYTES: usize = 1 << 20;

pub(super) struct Issuer {
    pub(super) name: String,
    keys: Keys,
    calls: Arc<Semaphore>,
}

enum Keys {
    Discovered(oidc::Provider),
    /// Read for each token, so that a cluster's new key needs no restart.
    File(PathBuf),
}

impl Issuer {
    /// Reads the rule's files, and asks the issuer nothing yet.
    pub(super) fn open(rule: &Settings, base: &Path) -> Result<Self, Problem> {
        let name = rule.issuer.get_ref().clone();
        let keys = match &rule.keys_file {
            Some(file) if rule.ca_file.is_some() || rule.proxy.is_some() => {
                let problem =
                    "with `keys-file` the issuer is never asked; remove `ca-file` and `proxy`";
                return Err(Problem::at(file.span(), problem));
            }
            Some(file) => {
                let path = base.join(file.get_ref());
                read_keys(&path).map_err(|cause| Problem::at(file.span(), cause))?;
                Keys::File(path)
            }
            None => {
                let client = http_client(base, rule.ca_file.as_ref(), rule.proxy.as_ref())?;
                let provider = oidc::Provider::new(&name, client);
                let unfit = |error: OidcError| Problem::at(rule.issuer.span(), error.to_string());
                Keys::Discovered(provider.map_err(unfit)?)
            }
        };
        let calls = Arc::new(Semaphore::new(CALLS_AT_ONCE));
        Ok(Self { name, keys, calls })
    }

    /// The claims of a token that this issuer signed for one of `audiences`, the portal's URL first.
    pub(super) async fn verify(
        self: &Arc<Self>,
        token: &Secret,
        audiences: &[String; 2],
    ) -> Result<Claims, ApiError> {
        let turn = time::timeout(QUEUE_TIME, Arc::clone(&self.calls).acquire_owned());
        let Ok(Ok(turn)) = turn.await else {
            return Err(self.unavailable("too many requests are waiting for it"));
        };
        let (issuer, token, audiences) = (Arc::clone(self), token.clone(), audiences.clone());
        let verifying = task::spawn_blocking(move || {
            let _turn = turn;
            issuer.wait_and_verify(token.expose(), audiences.each_ref().map(String::as_str))
        });
        verifying.await.map_err(ApiError::internal)?
    }

    fn wait_and_verify(&self, token: &str, audiences: [&str; 2]) -> Result<Claims, ApiError> {
        let expected = Expected {
            audiences: &audiences,
            nonce: None,
        };
        let now = sshca_system::now();
        let verdict = match &self.keys {
            Keys::Discovered(provider) => provider.verify(token, &expected, now),
            Keys::File(path) => {
                let keys = read_keys(path).map_err(|cause| self.unavailable(cause))?;
                let verdict = keys.verify(&self.name, token, &expected, now);
                verdict.map_err(OidcError::from)
            }
        };
        verdict.map_err(|error| match error {
            OidcError::Unavailable { .. } => self.unavailable(error),
            OidcError::Token(TokenFault::Audience) => {
                let [url, _] = audiences;
                ApiError::unauthorized(format!("{error}; its audience must be {url}"))
            }
            _ => ApiError::unauthorized(error.to_string()),
        })
    }

    fn unavailable(&self, cause: impl Display) -> ApiError {
        tracing::error!(issuer = self.name, %cause, "a workload's issuer is unavailable");
        let message = format!(
            "the portal cannot get the keys of {}; its log says why",
            quoted(&self.name)
        );
        ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }
}

/// Whoever can write the file can make tokens.
fn read_keys(path: &Path) -> Result<GivenKeys, String> {
    let json = files::read_trusted(path, MAX_KEYS_FILE_BYTES).map_err(|error| error.to_string())?;
    GivenKeys::parse(&json).ok_or_else(|| {
        format!(
            "{} is not a JWK Set with a usable signing key; for Kubernetes, save what `kubectl get --raw /openid/v1/jwks` prints",
            path.display()
        )
    })
}
