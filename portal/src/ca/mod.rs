//! The CA, as many requests use it at once: a few readers, and one thread that writes.

mod caller;
mod changes;
mod connection;
mod freshness;
mod held_keys;
mod lanes;
mod pace;
mod queue;
mod readers;
mod signing;
mod trust;
mod upkeep;
mod writer;

use std::{sync::Arc, thread, time::Duration};

pub(crate) use caller::{Caller, HistoryReader};
use changes::Changes;
pub(crate) use connection::{Connection, Location};
use freshness::Freshness;
use held_keys::HeldKeys;
use queue::{Job, Queue, Work, send_outcome};
use readers::Readers;
use signing::{Order, Verdicts};
use sshca_authority::{
    Actor, Authority, Credential, CredentialKind, CustodyError, Error, Issued, SignRequest,
};
use tokio::sync::watch;
pub(crate) use trust::{Document, Trust};
pub(crate) use upkeep::Health;
use upkeep::Upkeep;
use writer::Writer;

use crate::metrics::Metrics;

pub(crate) struct Ca {
    readers: Readers,
    jobs: Arc<Queue<Writer>>,
    held_keys: HeldKeys,
    metrics: Metrics,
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
        let mut connection =
            Connection::new(location.with_keyring(location.keyring.without_waiting()));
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
        let jobs = Arc::new(Queue::new());
        let queue = Arc::clone(&jobs);
        let writer = Writer {
            connection,
            upkeep,
            metrics: metrics.clone(),
        };
        let freshness = Freshness::new(&location.dir);
        let shared = freshness.clone();
        thread::Builder::new()
            .name("writer".to_owned())
            .spawn(move || writer.run(&queue, changes, &shared))
            .map_err(no_thread)?;
        Ok(Self {
            freshness,
            held_keys: HeldKeys::new(location.clone(), metrics.clone()),
            readers: Readers::new(location),
            metrics,
            jobs,
            trust,
            health,
        })
    }

    pub(crate) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.readers.read(work).await
    }

    /// For a thread that has work of its own, and changes nothing in the ledger.
    pub(crate) fn own_connection(&self) -> Connection {
        Connection::new(self.readers.location.clone())
    }

    /// For a short read that tells who a caller is. It does not wait behind other reads.
    pub(crate) async fn look_up<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.readers.look_up(work).await
    }

    pub(crate) async fn credential(
        &self,
        kind: CredentialKind,
        secret: &str,
    ) -> Result<Option<Credential>, Error> {
        self.readers.credential(kind, secret).await
    }

    /// The work is done even if the caller stops waiting.
    pub(crate) async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.on_writer(Job::Change, |writer| writer.change(work))
            .await
    }

    /// Like [`Ca::write`], for work that takes access away. An administrator's goes before all
    /// else. Anybody else's waits, if they have just woken the hosts several times.
    pub(crate) async fn revoke<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        if matches!(Caller::current(), Caller::Administrator(_)) {
            return self
                .on_writer(Job::Urgent, |writer| writer.change(work))
                .await;
        }
        let job = |reply| Job::OwnRevocation(Writer::own_revocation(reply, work));
        self.jobs.submit(job).await
    }

    pub(crate) async fn sign(&self, actor: Actor, request: SignRequest) -> Result<Issued, Error> {
        let verdict = self.sign_all(actor, vec![request]).await?.pop();
        Ok(verdict.ok_or_else(|| unavailable("the writer failed"))??)
    }

    /// Signs or refuses each request, in one commit with whatever else is waiting.
    pub(crate) async fn sign_all(
        &self,
        actor: Actor,
        requests: Vec<SignRequest>,
    ) -> Result<Verdicts, Error> {
        let order = Arc::new(Order { actor, requests });
        let outcome = match self.jobs.sign(&order).await {
            Err(Error::Custody(CustodyError::WouldWait(key))) => {
                self.held_keys.queue_for(key)?.sign(&order).await
            }
            outcome => outcome,
        };
        let Ok(verdicts) = &outcome else {
            self.metrics.count_signing(&outcome);
            return outcome;
        };
        for verdict in verdicts {
            let word = if verdict.is_ok() { "done" } else { "refused" };
            self.metrics.count("signing", word);
        }
        outcome
    }

    /// For other work that has an issuer or the token key sign. If that key is in an agent or a
    /// token, the work fails on the writer, and runs again on the key's own thread.
    pub(crate) async fn sign_with<T: Send + 'static>(
        &self,
        work: impl Fn(&Authority) -> Result<T, Error> + Send + Sync + 'static,
    ) -> Result<T, Error> {
        let work = Arc::new(work);
        let again = Arc::clone(&work);
        match self.jobs.sign_alone(move |ca| work(ca)).await {
            Err(Error::Custody(CustodyError::WouldWait(key))) => {
                let queue = self.held_keys.queue_for(key)?;
                queue.sign_alone(move |ca| again(ca)).await
            }
            outcome => outcome,
        }
    }

    /// Waits for all other writes, and then puts all that was gathered in the bundle.
    pub(crate) async fn flush(&self) -> Result<(), Error> {
        self.on_writer(Job::Last, Writer::flush).await
    }

    /// Takes no more changes, and leaves the whole of a SQLite ledger in its one file.
    pub(crate) async fn close(&self) -> Result<(), Error> {
        self.jobs.close();
        self.held_keys.close();
        self.look_up(sshca_authority::consolidate_ledger).await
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
        kind: fn(Work<Writer>) -> Job<Writer>,
        work: impl FnOnce(&mut Writer) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let job = |reply| kind(Box::new(move |writer| send_outcome(reply, || work(writer))));
        self.jobs.submit(job).await
    }
}

impl Drop for Ca {
    fn drop(&mut self) {
        self.jobs.close();
        self.held_keys.close();
    }
}

fn unavailable(cause: &str) -> Error {
    Error::Ledger(cause.to_owned())
}

#[cfg(test)]
mod tests;
