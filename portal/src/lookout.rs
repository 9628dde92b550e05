//! Knowing whether the bundle that this portal serves is the ledger's newest.
//!
//! It has a thread and a connection of its own, so that neither a busy writer nor a crowd of
//! readers makes a sound portal look lost.

use std::{
    io,
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

use sshca_authority::Error;
use tokio::{
    sync::watch,
    time::{timeout, timeout_at},
};

use crate::ca::{Ca, Connection, Health, Location, Trust};

const LOOK_EVERY: Duration = Duration::from_secs(2);
/// However many requests ask for a look, they share the next one.
const PAUSE_AFTER_LOOK: Duration = Duration::from_millis(25);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(250);
/// Outlasts a restart of the database, and leaves hosts most of 30 seconds to find another node.
const LOST_AFTER: Duration = Duration::from_secs(8);
/// Long enough for the writer to repair a notification that it missed.
const PATIENCE: Duration = Duration::from_secs(3);

pub(crate) struct Lookout {
    wanted: mpsc::SyncSender<()>,
    looks: watch::Receiver<Look>,
    trust: watch::Receiver<Arc<Trust>>,
    is_lost: watch::Sender<bool>,
    /// Whether the ledger is in a database, which other nodes may still reach.
    pub(crate) has_peers: bool,
}

#[derive(Clone, Copy)]
struct Look {
    began: Instant,
    /// The ledger's version, unless the look failed.
    version: Option<u64>,
    /// The ledger had nothing at this moment that is not served now.
    confirmed_at: Instant,
}

/// The thread's side.
struct Looking {
    connection: Connection,
    trust: watch::Receiver<Arc<Trust>>,
    looks: watch::Sender<Look>,
}

impl Lookout {
    pub(crate) fn start(location: Location, ca: &Ca) -> io::Result<Self> {
        let (now, trust) = (Instant::now(), ca.trust());
        let (sender, looks) = watch::channel(Look {
            began: now,
            version: (ca.health() != Health::LedgerUnavailable).then(|| trust.borrow().version),
            confirmed_at: now,
        });
        let (wanted, wishes) = mpsc::sync_channel(1);
        let has_peers = location.database.is_some();
        let looking = Looking {
            connection: Connection::new(location),
            trust: trust.clone(),
            looks: sender,
        };
        thread::Builder::new()
            .name("lookout".to_owned())
            .spawn(move || looking.run(&wishes))?;
        Ok(Self {
            wanted,
            looks,
            trust,
            is_lost: watch::Sender::new(false),
            has_peers,
        })
    }

    /// Whether a host may be told that there is nothing new.
    pub(crate) fn is_current(&self) -> bool {
        self.looks.borrow().version.is_some() && !*self.is_lost.borrow()
    }

    /// Becomes true when nothing has been confirmed for too long to keep hosts waiting here.
    pub(crate) fn is_lost(&self) -> watch::Receiver<bool> {
        self.is_lost.subscribe()
    }

    /// Returns once all is served that the ledger had when this was called, or soon if it cannot be.
    pub(crate) async fn catch_up(&self) {
        if !self.is_current() {
            return;
        }
        let asked = Instant::now();
        // A full channel means that a look is about to begin.
        let _ = self.wanted.try_send(());
        let (mut looks, mut trust) = (self.looks.clone(), self.trust.clone());
        let catching_up = async {
            let version = looks
                .wait_for(|look| look.began >= asked)
                .await
                .ok()?
                .version?;
            let served = trust.wait_for(|trust| trust.version >= version).await;
            served.ok().map(drop)
        };
        let _ = timeout(PATIENCE, catching_up).await;
    }

    /// Keeps the time for the thread, which a database that has fallen silent can hold for a minute.
    pub(crate) async fn keep_watch(&self) {
        let mut looks = self.looks.clone();
        loop {
            let deadline = looks.borrow_and_update().confirmed_at + LOST_AFTER;
            let is_lost = Instant::now() >= deadline;
            if is_lost != *self.is_lost.borrow() {
                self.is_lost.send_replace(is_lost);
                match is_lost {
                    true => tracing::error!("the bundle may be out of date; turning hosts away"),
                    false => tracing::info!("the bundle is current again; hosts may wait here"),
                }
            }
            let next = match is_lost {
                true => Ok(looks.changed().await),
                false => timeout_at(deadline.into(), looks.changed()).await,
            };
            if matches!(next, Ok(Err(_))) {
                self.is_lost.send_replace(true);
                return;
            }
        }
    }
}

impl Looking {
    fn run(mut self, wishes: &mpsc::Receiver<()>) {
        let mut confirmed_at = self.looks.borrow().confirmed_at;
        // The oldest look that found a version which is not served yet.
        let mut awaited: Option<(Instant, u64)> = None;
        loop {
            let began = Instant::now();
            let version = self
                .version()
                .inspect_err(|cause| tracing::debug!(%cause, "cannot look at the ledger"))
                .ok();
            let served = self.trust.borrow().version;
            for (at, found) in awaited
                .take()
                .into_iter()
                .chain(version.map(|v| (began, v)))
            {
                if found <= served {
                    (confirmed_at, awaited) = (at, None);
                } else {
                    awaited.get_or_insert((at, found));
                }
            }
            self.looks.send_replace(Look {
                began,
                version,
                confirmed_at,
            });
            let (pause, rest) = match version {
                Some(_) => (PAUSE_AFTER_LOOK, LOOK_EVERY),
                None => (PAUSE_AFTER_FAILURE, Duration::ZERO),
            };
            thread::sleep(pause);
            if wishes.recv_timeout(rest) == Err(RecvTimeoutError::Disconnected) {
                return;
            }
        }
    }

    fn version(&mut self) -> Result<u64, Error> {
        Ok(self.connection.authority()?.bundle_state()?.version)
    }
}
