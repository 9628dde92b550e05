//! Work that may run ssh: on threads of its own, a few at a time, and never on the writer.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use sshca_authority::{
    Actor, Authority, Cleanup, Deployment, Error, LedgerAccess, Provisioning, TemporaryKey,
};
use tokio::{
    runtime::Handle,
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{Instant, sleep},
};

use crate::{app::App, ca::Caller, error::ApiError};

const PARALLEL_EDITS: usize = 8;
/// How soon the lines of a locked user or a banned key are noticed.
const WATCH_INTERVAL: Duration = Duration::from_secs(2);

/// Apart, so that slow deploys never hold up a revocation.
pub(crate) struct Turns {
    deploys: Arc<Semaphore>,
    removals: Arc<Semaphore>,
    cleanups: Arc<Semaphore>,
}

/// The writer, as a blocking thread reaches it.
struct Writer {
    app: App,
    runtime: Handle,
    caller: Caller,
    next_step_revokes: AtomicBool,
}

impl Turns {
    pub(crate) fn new() -> Self {
        Self {
            deploys: Arc::new(Semaphore::new(PARALLEL_EDITS)),
            removals: Arc::new(Semaphore::new(PARALLEL_EDITS)),
            cleanups: Arc::new(Semaphore::new(1)),
        }
    }
}

impl LedgerAccess for Writer {
    fn step<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Authority) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.runtime.block_on(self.caller.clone().scope(async {
            match self.next_step_revokes.swap(false, Ordering::Relaxed) {
                true => self.app.revoke(work).await,
                false => self.app.write(work).await,
            }
        }))
    }
}

pub(super) async fn deploy(app: &App, actor: Actor, id: String) -> Result<Deployment, ApiError> {
    let turn = Arc::clone(&app.ssh_turns.deploys).acquire_owned().await;
    let ssh = app.config.temporary_keys.provisioning();
    run(app, turn.ok(), move |ca| ssh.deploy(ca, &actor, &id)).await
}

/// It never waits for a turn: the revocation is recorded, and the line left to a clean-up.
pub(super) async fn revoke(app: &App, actor: Actor, id: String) -> Result<TemporaryKey, ApiError> {
    let turn = Arc::clone(&app.ssh_turns.removals).try_acquire_owned().ok();
    let key = if turn.is_some() {
        let ssh = app.config.temporary_keys.provisioning();
        let revoking = run(app, turn, move |ca| {
            ca.next_step_revokes.store(true, Ordering::Relaxed);
            ssh.revoke(ca, &actor, &id)
        });
        revoking.await?
    } else {
        // It takes no thread while it is paced, since every look-up of a token needs one.
        let no_ssh = Provisioning::off("the portal was busy with other removals");
        app.revoke(move |ca| no_ssh.revoke(ca, &actor, &id)).await?
    };
    warn_if_pending(&key);
    Ok(key)
}

pub(super) async fn clean_up(app: &App, actor: Actor) -> Result<Cleanup, ApiError> {
    let turn = Arc::clone(&app.ssh_turns.cleanups).acquire_owned().await;
    clean_up_in(app, turn.ok(), actor).await
}

/// Cleans up at every interval, and sooner for a revoked line that nobody has tried to remove.
pub(crate) async fn keep_cleaning(app: App) {
    let config = &app.config.temporary_keys;
    loop {
        let due = Instant::now() + config.cleanup_interval();
        while Instant::now() < due {
            let left = due.saturating_duration_since(Instant::now());
            if !config.deploys() {
                sleep(left).await;
                break;
            }
            sleep(left.min(WATCH_INTERVAL)).await;
            if matches!(app.read(Authority::has_untried_removals).await, Ok(true)) {
                break;
            }
        }
        let actor = Actor::administrator("sshca-portal", "portal, clean-up");
        let outcome = clean_up_in(&app, None, actor).await;
        let word = if outcome.is_ok() { "done" } else { "failed" };
        app.metrics.count("temporary-cleanup", word);
    }
}

async fn clean_up_in(
    app: &App,
    turn: Option<OwnedSemaphorePermit>,
    actor: Actor,
) -> Result<Cleanup, ApiError> {
    let ssh = app.config.temporary_keys.provisioning();
    let cleanup = run(app, turn, move |ca| ssh.clean_up(ca, &actor)).await?;
    cleanup.failed.iter().for_each(warn_if_pending);
    Ok(cleanup)
}

/// The work goes on, and keeps its turn, if the caller stops waiting.
async fn run<T: Send + 'static>(
    app: &App,
    turn: Option<OwnedSemaphorePermit>,
    work: impl FnOnce(&Writer) -> Result<T, Error> + Send + 'static,
) -> Result<T, ApiError> {
    let writer = Writer {
        app: app.clone(),
        runtime: Handle::current(),
        caller: Caller::current(),
        next_step_revokes: AtomicBool::new(false),
    };
    let task = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work(&writer)
    });
    // A panic's message may hold what was sent.
    Ok(task
        .await
        .map_err(|_| ApiError::internal("a task for temporary keys did not finish"))??)
}

fn warn_if_pending(key: &TemporaryKey) {
    if key.removal_pending {
        let (id, server, cause) = (&key.id, &key.target_server, &key.removal_error);
        tracing::warn!(
            id,
            server,
            cause,
            "a temporary key's line is still to be removed"
        );
    }
}
