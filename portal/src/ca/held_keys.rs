//! A thread for each key in an agent or a token, so that one which hangs delays only the requests
//! that need it. The thread holds no lock of the ledger while it waits.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread,
    time::{Duration, Instant},
};

use sshca_authority::Error;
use sshca_formats::Fingerprint;

use super::{
    Connection, Location,
    queue::{Queue, Turn, surviving},
    signing::sign_together,
    unavailable,
};
use crate::metrics::Metrics;

/// Nobody gets an answer before their whole batch is signed, so a slow token gets small batches.
const BATCH_TIME: Duration = Duration::from_millis(500);
const MAX_BATCH: usize = 64;
const IDLE_TIME: Duration = Duration::from_secs(3600);

type Queues = HashMap<Fingerprint, Arc<Queue<Connection>>>;

pub(super) struct HeldKeys {
    location: Location,
    metrics: Metrics,
    queues: Mutex<Queues>,
}

impl HeldKeys {
    pub(super) fn new(location: Location, metrics: Metrics) -> Self {
        Self {
            location,
            metrics,
            queues: Mutex::default(),
        }
    }

    /// The thread starts when its key is first needed.
    pub(super) fn queue_for(&self, key: Fingerprint) -> Result<Arc<Queue<Connection>>, Error> {
        Ok(match self.queues().entry(key) {
            Entry::Occupied(known) => Arc::clone(known.get()),
            Entry::Vacant(new) => {
                let queue = Arc::new(Queue::new());
                let (jobs, metrics) = (Arc::clone(&queue), self.metrics.clone());
                let connection = Connection::new(self.location.clone());
                thread::Builder::new()
                    .name("signer".to_owned())
                    .spawn(move || run(&jobs, connection, &metrics))
                    .map_err(|error| unavailable(&format!("cannot start a thread: {error}")))?;
                Arc::clone(new.insert(queue))
            }
        })
    }

    pub(super) fn close(&self) {
        self.queues().values().for_each(|queue| queue.close());
    }

    fn queues(&self) -> MutexGuard<'_, Queues> {
        self.queues.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn run(queue: &Queue<Connection>, mut connection: Connection, metrics: &Metrics) {
    let mut batch_size = 1;
    loop {
        match queue.next(Instant::now() + IDLE_TIME, batch_size) {
            Turn::Work(work) => work(&mut connection),
            Turn::Sign(batch) => {
                let (started, orders) = (Instant::now(), batch.len());
                surviving(|| sign_together(&mut connection, metrics, batch));
                batch_size = match started.elapsed() < BATCH_TIME {
                    true => (orders * 2).min(MAX_BATCH),
                    false => (orders / 2).max(1),
                };
            }
            // Revocations go to the writer.
            Turn::OwnRevocation(..) | Turn::Idle => {}
            Turn::Closed => return,
        }
    }
}
