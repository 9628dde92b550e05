//! The CA, as many requests use it at once: a few readers, and one thread that writes.

mod changes;
mod connection;
mod freshness;
mod trust;
mod upkeep;
mod writer;

use std::{
    panic::{self, AssertUnwindSafe},
    sync::{Arc, Mutex, PoisonError, mpsc},
    thread,
    time::Duration,
};

use changes::Changes;
use connection::Connection;
pub(crate) use connection::Location;
use freshness::Freshness;
use sshca_authority::{Actor, Authority, Error, Issued, SignRequest};
use tokio::sync::{Semaphore, oneshot, watch};
pub(crate) use trust::{Document, Trust};
pub(crate) use upkeep::Health;
use upkeep::Upkeep;
use writer::{Job, Reply, Signing, Writer};

use crate::metrics::Metrics;

const READERS: usize = 16;
const MAX_WAITING_WRITES: usize = 65_536;

pub(crate) struct Ca {
    location: Location,
    idle_readers: Arc<Mutex<Vec<Connection>>>,
    reading: Arc<Semaphore>,
    jobs: mpsc::SyncSender<Job>,
    freshness: Freshness,
    trust: watch::Receiver<Arc<Trust>>,
    health: watch::Receiver<upkeep::Report>,
}

impl Ca {
    /// Opens the CA and starts its writer, which signs the bundle again at the age of `refresh`.
    pub(crate) fn open(
        location: Location,
        refresh: Duration,
        metrics: Metrics,
    ) -> Result<Self, String> {
        let mut connection = Connection::new(location.clone());
        let files = connection.authority().and_then(Authority::host_files);
        let (files, health) = match files {
            Err(cause @ Error::Database(_)) => {
                let kept = Authority::kept_host_files(&location.dir).map_err(|error| {
                    format!("{cause}; and there is no bundle to serve meanwhile: {error}")
                })?;
                tracing::error!(%cause, "serving the directory's bundle until the database is back");
                (kept, Health::LedgerUnavailable)
            }
            files => (files.map_err(|error| error.to_string())?, Health::Ok),
        };
        let is_shared = location.database.is_some();
        let upkeep = Upkeep::new(files, health, is_shared, refresh, metrics.clone());
        let no_thread = |error| format!("cannot start a thread: {error}");
        let changes = Changes::follow(location.database.clone()).map_err(no_thread)?;
        let (trust, health) = upkeep.subscribe();
        let (jobs, queue) = mpsc::sync_channel(MAX_WAITING_WRITES);
        let writer = Writer {
            connection,
            upkeep,
            metrics,
        };
        let freshness = Freshness::new(&location.dir);
        let shared = freshness.clone();
        thread::Builder::new()
            .name("writer".to_owned())
            .spawn(move || writer.run(&queue, changes, &shared))
            .map_err(no_thread)?;
        Ok(Self {
            freshness,
            location,
            idle_readers: Arc::default(),
            reading: Arc::new(Semaphore::new(READERS)),
            jobs,
            trust,
            health,
        })
    }

    pub(crate) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let turn = Arc::clone(&self.reading).acquire_owned().await;
        let (idle, location) = (Arc::clone(&self.idle_readers), self.location.clone());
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

    /// The work is done even if the caller stops waiting: it may be a revocation.
    pub(crate) async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.on_writer(|writer| writer.change(work)).await
    }

    pub(crate) async fn sign(&self, actor: Actor, request: SignRequest) -> Result<Issued, Error> {
        self.submit(|reply| {
            Job::Sign(Box::new(Signing {
                actor,
                request,
                reply,
            }))
        })
        .await
    }

    /// Waits for the writes before it, and then puts all that was gathered in the bundle.
    pub(crate) async fn flush(&self) -> Result<(), Error> {
        self.on_writer(Writer::flush).await
    }

    pub(crate) fn trust(&self) -> watch::Receiver<Arc<Trust>> {
        self.trust.clone()
    }

    /// What is served, with any bundle that a finished sshca-cli command in this directory has signed.
    pub(crate) async fn fresh_trust(&self) -> Arc<Trust> {
        self.freshness.reached().await;
        self.trust.borrow().clone()
    }

    pub(crate) fn health(&self) -> Health {
        self.health.borrow().health()
    }

    async fn on_writer<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Writer) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.submit(|reply| {
            Job::Other(Box::new(move |writer| send_outcome(reply, || work(writer))))
        })
        .await
    }

    async fn submit<T>(&self, job: impl FnOnce(Reply<T>) -> Job) -> Result<T, Error> {
        let (reply, answer) = oneshot::channel();
        self.jobs
            .try_send(job(reply))
            .map_err(|_| unavailable("too many changes are waiting"))?;
        let outcome = answer.await.map_err(|_| unavailable("the writer failed"))?;
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}

/// A panic in `work` becomes the caller's, and this thread lives on.
fn send_outcome<T>(reply: Reply<T>, work: impl FnOnce() -> Result<T, Error>) {
    let _ = reply.send(panic::catch_unwind(AssertUnwindSafe(work)));
}

fn unavailable(cause: &str) -> Error {
    Error::Ledger(cause.to_owned())
}

#[cfg(test)]
mod tests;
