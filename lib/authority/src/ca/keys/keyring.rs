//! The secrets and unlocked keys of one CA, shared between threads.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use zeroize::Zeroizing;

use super::{
    SharedSigner,
    deadline::{Deadline, Overdue},
};
use crate::{
    model::{CustodyError, Error, Result, Secret},
    store::KeyRow,
};

/// Long enough for a person to touch a token, or to confirm in a dialogue.
const DEFAULT_DEADLINE: Duration = Duration::from_secs(30);

/// Where a [`Keyring`] gets its secrets. An error is a message for the operator.
pub trait SecretSource: Send + Sync {
    /// The secret, if it is at hand. This may be called under the CA's locks, and must not wait.
    fn given(&self, secret: &Secret) -> Result<Option<Zeroizing<String>>, String>;

    /// Asks a person, if there is one. This is called at most once for a secret, under no lock
    /// of the CA's.
    fn ask(&self, _secret: &Secret) -> Result<Option<Zeroizing<String>>, String> {
        Ok(None)
    }
}

/// The secrets and unlocked keys of one CA. Clones share them, so that several
/// [`Authority`](Authority) values unlock each key once. The default has no secrets.
#[derive(Clone, Default)]
pub struct Keyring {
    source: Option<Arc<dyn SecretSource>>,
    secrets: Arc<Mutex<Secrets>>,
    signers: Arc<Mutex<HashMap<String, SharedSigner>>>,
    /// By the key's id.
    overdue: Arc<Mutex<HashMap<String, Overdue>>>,
    deadline: Option<Duration>,
    never_waits: bool,
}

#[derive(Default)]
struct Secrets {
    known: HashMap<Secret, Zeroizing<String>>,
    asked: HashSet<Secret>,
    /// Tokens lock themselves after a few wrong PINs, so a wrong secret is tried only once.
    wrong: HashMap<Secret, Zeroizing<String>>,
    /// A lock for each secret, so that a token which hangs keeps no other key from being unlocked.
    turns: HashMap<Secret, Arc<Mutex<()>>>,
}

impl Keyring {
    /// A keyring that takes its secrets from `source`.
    pub fn new(source: Arc<dyn SecretSource>) -> Self {
        Self {
            source: Some(source),
            ..Self::default()
        }
    }

    /// A clone that gives an agent or a token `limit` for each answer, in place of 30 seconds.
    #[must_use]
    pub fn with_deadline(&self, limit: Duration) -> Self {
        Self {
            deadline: Some(limit),
            ..self.clone()
        }
    }

    /// A clone for a thread that must stay free. A certificate or a login token that needs an agent
    /// or a token then fails with [`CustodyError::WouldWait`]. The root key still signs bundles.
    #[must_use]
    pub fn without_waiting(&self) -> Self {
        Self {
            never_waits: true,
            ..self.clone()
        }
    }

    pub(crate) fn never_waits(&self) -> bool {
        self.never_waits
    }

    pub(super) fn deadline_for(&self, row: &KeyRow) -> Deadline {
        Deadline {
            overdue: Arc::clone(locked(&self.overdue).entry(row.id.clone()).or_default()),
            ..self.deadline_for_new(row.public_key.fingerprint().to_string())
        }
    }

    pub(super) fn deadline_for_new(&self, key: String) -> Deadline {
        Deadline {
            limit: self.deadline.unwrap_or(DEFAULT_DEADLINE),
            key,
            overdue: Overdue::default(),
        }
    }

    /// Runs `attempt` with the secret, and never asks for it.
    pub(super) fn using<T>(
        &self,
        secret: &Secret,
        attempt: impl FnOnce(&str) -> Result<T>,
    ) -> Result<T> {
        let turn = Arc::clone(
            locked(&self.secrets)
                .turns
                .entry(secret.clone())
                .or_default(),
        );
        // Held throughout, lest several threads each spend a try on one wrong PIN.
        let _turn = locked(&turn);
        let secrets = locked(&self.secrets);
        let value = match (secrets.known.get(secret), &self.source) {
            (Some(known), _) => Some(known.clone()),
            (None, Some(source)) => source
                .given(secret)
                .map_err(|cause| CustodyError::Unreadable(secret.clone(), cause))?,
            (None, None) => None,
        }
        .ok_or_else(|| CustodyError::Locked(secret.clone()))?;
        if secrets.wrong.get(secret) == Some(&value) {
            return Err(CustodyError::Wrong(secret.clone()).into());
        }
        drop(secrets);
        let outcome = attempt(&value);
        if matches!(outcome, Err(Error::Custody(CustodyError::Wrong(_)))) {
            locked(&self.secrets).wrong.insert(secret.clone(), value);
        }
        outcome
    }

    /// Runs `work` again each time that asking yields a secret which it lacked.
    pub(crate) fn asking<T>(&self, mut work: impl FnMut() -> Result<T>) -> Result<T> {
        loop {
            let outcome = work();
            match outcome.as_ref().err().and_then(Error::missing_secret) {
                Some(secret) if self.ask(secret)? => {}
                _ => return outcome,
            }
        }
    }

    pub(super) fn remember(&self, secret: Secret, value: &str) {
        let mut secrets = locked(&self.secrets);
        secrets.wrong.remove(&secret);
        secrets
            .known
            .insert(secret, Zeroizing::new(value.to_owned()));
    }

    /// For a signer to keep: one that held the signers would never be dropped.
    pub(super) fn secrets_only(&self) -> Self {
        Self {
            signers: Arc::default(),
            ..self.clone()
        }
    }

    pub(super) fn signers(&self) -> MutexGuard<'_, HashMap<String, SharedSigner>> {
        locked(&self.signers)
    }

    fn ask(&self, secret: &Secret) -> Result<bool, CustodyError> {
        let is_first = locked(&self.secrets).asked.insert(secret.clone());
        let Some(source) = self.source.as_ref().filter(|_| is_first) else {
            return Ok(false);
        };
        let answer = source
            .ask(secret)
            .map_err(|cause| CustodyError::Unreadable(secret.clone(), cause))?;
        Ok(answer
            .map(|value| self.remember(secret.clone(), &value))
            .is_some())
    }
}

/// Nothing guarded here is ever half changed, so another thread's panic does no harm.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
