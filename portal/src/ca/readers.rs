//! The connections that read, of which no caller can take all.

use std::{
    collections::HashMap,
    hash::Hash,
    panic,
    sync::{Arc, Mutex, PoisonError, Weak},
    time::Instant,
};

use sha2::{Digest, Sha256};
use sshca_authority::{Authority, Credential, CredentialKind, Error};
use tokio::sync::Semaphore;
use zeroize::Zeroizing;

use super::{Connection, Location, caller::Caller, unavailable};

const READERS: usize = 16;
/// The others are kept for finding out who a caller is.
const SHARED_READERS: usize = 12;
const READERS_EACH: usize = 3;

/// When the last look-up of one secret began, and what it found.
type LastLookUp = tokio::sync::Mutex<Option<(Instant, Option<Credential>)>>;

pub(super) struct Readers {
    pub(super) location: Location,
    idle: Arc<Mutex<Vec<Connection>>>,
    all: Arc<Semaphore>,
    shared: Arc<Semaphore>,
    shares: WhileUsed<Caller, Semaphore>,
    /// By the secret's hash.
    look_ups: WhileUsed<[u8; 32], LastLookUp>,
}

/// A value for each key, which lasts for as long as somebody holds it.
struct WhileUsed<K, V>(Mutex<HashMap<K, Weak<V>>>);

impl Readers {
    pub(super) fn new(location: Location) -> Self {
        Self {
            location,
            idle: Arc::default(),
            all: Arc::new(Semaphore::new(READERS)),
            shared: Arc::new(Semaphore::new(SHARED_READERS)),
            shares: WhileUsed(Mutex::default()),
            look_ups: WhileUsed(Mutex::default()),
        }
    }

    /// Runs `work` within the current caller's share.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let share = (self.shares).get(Caller::current(), || Semaphore::new(READERS_EACH));
        let own = share.acquire_owned().await;
        let shared = Arc::clone(&self.shared).acquire_owned().await;
        // They are kept until the work ends, even if the caller stops waiting.
        self.look_up(move |ca| {
            let _turns = (own, shared);
            work(ca)
        })
        .await
    }

    /// Requests that show one secret at the same time share a read. Each gets the result of a read
    /// that began after it came, so a revoked secret is never accepted from memory.
    pub(super) async fn credential(
        &self,
        kind: CredentialKind,
        secret: &str,
    ) -> Result<Option<Credential>, Error> {
        let came_at = Instant::now();
        let key = Sha256::new_with_prefix([kind as u8]).chain_update(secret);
        let look_up = (self.look_ups).get(key.finalize().into(), LastLookUp::default);
        let mut last = look_up.lock().await;
        if let Some((_, found)) = last.as_ref().filter(|(began, _)| *began > came_at) {
            return Ok(found.clone());
        }
        let (began, secret) = (Instant::now(), Zeroizing::new(secret.to_owned()));
        let found = self.look_up(move |ca| ca.credential(kind, &secret)).await?;
        *last = Some((began, found.clone()));
        Ok(found)
    }

    /// For a short read, on any connection.
    pub(super) async fn look_up<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let turn = Arc::clone(&self.all).acquire_owned().await;
        let (idle, location) = (Arc::clone(&self.idle), self.location.clone());
        let task = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
            let found = idle().pop();
            let mut connection = found.unwrap_or_else(|| Connection::new(location));
            let outcome = connection.authority().and_then(work);
            idle().push(connection);
            outcome
        });
        task.await
            .unwrap_or_else(|failure| match failure.try_into_panic() {
                Ok(payload) => panic::resume_unwind(payload),
                Err(_) => Err(unavailable("the portal is stopping")),
            })
    }
}

impl<K: Eq + Hash, V> WhileUsed<K, V> {
    fn get(&self, key: K, make: impl FnOnce() -> V) -> Arc<V> {
        let mut values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = values.get(&key).and_then(Weak::upgrade) {
            return value;
        }
        // Clearing only before the map would grow keeps the average cost constant.
        if values.len() == values.capacity() {
            values.retain(|_, value| value.strong_count() > 0);
            let in_use = values.len();
            values.reserve(in_use);
        }
        let value = Arc::new(make());
        values.insert(key, Arc::downgrade(&value));
        value
    }
}
