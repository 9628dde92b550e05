//! Turns a request into a call to the portal, and keeps the cache in step with what it says.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sshca_client::llng::{Authorization, Denial, UNKNOWN_KEY, Verification};
use sshca_formats::Fingerprint;
use sshca_host::broker::{
    Access, AuthorizationCache, Forget, OneTimePassword, PortalToken, Reply, Request,
};
use sshca_host::{HostConfig, note_password_owner};

use super::addresses;
use crate::network::portal::{Portal, PortalError};
use crate::output::LOG;

/// Counts erasures, so that a slow yes is not stored after a quicker no.
static ERASURES: Mutex<u64> = Mutex::new(0);

pub(super) struct Answers {
    config_path: PathBuf,
    /// Kept while the configuration is the same, for its access token and its connections.
    portal: Mutex<Option<(HostConfig, Arc<Portal>)>>,
}

impl Answers {
    pub(super) fn new(config_path: PathBuf) -> Self {
        let portal = Mutex::default();
        Self {
            config_path,
            portal,
        }
    }

    /// `asker` is the process at the other end.
    pub(super) fn answer(&self, request: Request, asker: Option<u32>) -> Reply {
        let config = match HostConfig::load(&self.config_path) {
            Ok(config) => config,
            Err(error) => {
                return Reply::Failed {
                    reason: error.to_string(),
                };
            }
        };
        let reply = self.portal(&config).and_then(|portal| match &request {
            Request::Verify { token, fingerprint } => verify(&portal, &config, token, fingerprint),
            Request::Authorize(access) => authorize_or_recall(&portal, &config, access),
            Request::SpendPassword {
                password,
                account,
                from_loopback,
            } => spend_password(&portal, &config, password, account, *from_loopback, asker),
        });
        reply.unwrap_or_else(|error| match error {
            PortalError::Unreachable(cause) => Reply::Unreachable {
                reason: cause.to_string(),
            },
            error if refuses_host(&error) => Reply::HostRefused {
                reason: error.to_string(),
            },
            error => Reply::Failed {
                reason: error.to_string(),
            },
        })
    }

    fn portal(&self, config: &HostConfig) -> Result<Arc<Portal>, PortalError> {
        let mut kept = self.portal.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, portal)) = kept.as_ref().filter(|(known, _)| known == config) {
            return Ok(Arc::clone(portal));
        }
        let portal = Arc::new(Portal::open(config)?);
        *kept = Some((config.clone(), Arc::clone(&portal)));
        Ok(portal)
    }
}

/// Erases every cached authorization if `error` means that the portal has cast this host out.
pub(crate) fn note_failure(config: &HostConfig, error: &PortalError) {
    if refuses_host(error) {
        forget(config, Forget::Everything);
    }
}

/// Asks the portal, and erases whatever its answer takes back.
pub(super) fn authorize(
    portal: &Portal,
    config: &HostConfig,
    access: &Access,
) -> Result<Authorization, PortalError> {
    let answer = portal
        .authorize(&access.account, access.service, &access.fingerprint)
        .inspect_err(|error| note_failure(config, error))?;
    if let Authorization::Denied(denial) = &answer {
        let taken_back = match denial {
            Denial::UnknownKey => Forget::Key(access.fingerprint),
            Denial::Sudo => Forget::Sudo(&access.account),
            _ => Forget::Account(&access.account),
        };
        forget(config, taken_back);
    }
    Ok(answer)
}

fn verify(
    portal: &Portal,
    config: &HostConfig,
    token: &PortalToken,
    fingerprint: &Fingerprint,
) -> Result<Reply, PortalError> {
    let answer = portal
        .verify(token.expose(), fingerprint)
        .inspect_err(|error| note_failure(config, error))?;
    Ok(match answer {
        Verification::Valid { user, .. } => Reply::Verified { user },
        Verification::Invalid(reason) => {
            if reason.raw() == UNKNOWN_KEY {
                forget(config, Forget::Key(*fingerprint));
            }
            Reply::Denied {
                reason: shortened(reason.raw()),
            }
        }
    })
}

fn spend_password(
    portal: &Portal,
    config: &HostConfig,
    password: &OneTimePassword,
    account: &str,
    from_loopback: bool,
    asker: Option<u32>,
) -> Result<Reply, PortalError> {
    // They may have been turned off while the prompt waited.
    if !config.takes_one_time_passwords() {
        let reason = "one-time-passwords is off".into();
        return Ok(Reply::Failed { reason });
    }
    let (answer, owner) = portal
        .spend_password(password.expose(), account, &addresses::own(from_loopback))
        .inspect_err(|error| note_failure(config, error))?;
    Ok(match answer {
        Verification::Valid { user, .. } => match note_owner(config, asker, account, owner) {
            Ok(()) => Reply::Verified { user },
            Err(reason) => Reply::Failed { reason },
        },
        Verification::Invalid(reason) => Reply::Denied {
            reason: shortened(reason.raw()),
        },
    })
}

/// Without this note, the policy could never end the login.
fn note_owner(
    config: &HostConfig,
    asker: Option<u32>,
    account: &str,
    owner: Option<String>,
) -> Result<(), String> {
    let note = || {
        let owner = owner.ok_or("the portal did not say whose password it is")?;
        let asker = asker.ok_or("the login's process is not known")?;
        note_password_owner(config, asker, account, &owner).map_err(|error| error.to_string())
    };
    match note() {
        // Here only the history needs it, which is no reason to refuse.
        Err(_) if !config.enforces_policy() => Ok(()),
        noted => noted,
    }
}

fn authorize_or_recall(
    portal: &Portal,
    config: &HostConfig,
    access: &Access,
) -> Result<Reply, PortalError> {
    let cache = AuthorizationCache::new(config);
    let limit = config
        .portal
        .as_ref()
        .and_then(|portal| portal.cache_authorization);
    let erasures_before = *erasures();
    match (authorize(portal, config, access), limit) {
        (Ok(Authorization::Granted { serial }), _) => {
            let erasures = erasures();
            if limit.is_some()
                && *erasures == erasures_before
                && let Err(error) = cache.remember(access, serial)
            {
                LOG.warning(&format!("cannot cache an authorization: {error}"));
            }
            Ok(Reply::Authorized { serial })
        }
        (Ok(Authorization::Denied(denial)), _) => Ok(Reply::Denied {
            reason: describe(&denial),
        }),
        (Err(outage @ PortalError::Unreachable(_)), Some(limit)) => cache
            .recall(access, limit)
            .inspect_err(|error| LOG.warning(&format!("cannot read the cache: {error}")))
            .ok()
            .flatten()
            .ok_or(outage),
        (Err(error), _) => Err(error),
    }
}

/// Also where caching is off, since it may be turned on again.
fn forget(config: &HostConfig, what: Forget) {
    let mut erasures = erasures();
    *erasures = erasures.wrapping_add(1);
    if let Err(error) = AuthorizationCache::new(config).forget(what) {
        LOG.error(&format!("cannot erase a cached authorization: {error}"));
    }
}

fn erasures() -> MutexGuard<'static, u64> {
    ERASURES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn refuses_host(error: &PortalError) -> bool {
    match error {
        PortalError::Refused(_) => true,
        PortalError::Failed(error) => matches!(error.status(), Some(401 | 403)),
        _ => false,
    }
}

pub(super) fn describe(denial: &Denial) -> String {
    match denial {
        Denial::UnknownKey => "key not recognized".into(),
        Denial::UnknownUser => "user not known".into(),
        Denial::Sudo => "sudo not allowed".into(),
        Denial::OtherUser(user) => format!("answer is for another user, {}", shortened(user.raw())),
        Denial::Other(reason) => shortened(reason.raw()),
    }
}

/// A long-winded portal must not push a reply past the socket's limit.
fn shortened(text: &str) -> String {
    text.chars().take(200).collect()
}
