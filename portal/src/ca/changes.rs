//! Knowing when the ledger is worth a look.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use sshca_authority::Database;

/// Repairs a notification that was missed.
const RECONCILE_EVERY: Duration = Duration::from_secs(2);
const LISTEN_AGAIN_AFTER: Duration = Duration::from_millis(250);

pub(super) enum Changes {
    /// A file is cheap to ask, and announces nothing.
    Polled,
    Announced {
        pending: Arc<AtomicBool>,
        looked_at: Instant,
    },
}

impl Changes {
    pub(super) fn follow(database: Option<Database>) -> std::io::Result<Self> {
        let Some(database) = database else {
            return Ok(Self::Polled);
        };
        let pending = Arc::new(AtomicBool::new(true));
        let flag = Arc::clone(&pending);
        let listen = move || {
            while Arc::strong_count(&flag) > 1 {
                let announce = || flag.store(true, Ordering::SeqCst);
                let Err(cause) = database.listen(announce);
                tracing::debug!(%cause, "not listening to the database");
                announce();
                thread::sleep(LISTEN_AGAIN_AFTER);
            }
        };
        thread::Builder::new()
            .name("listener".to_owned())
            .spawn(listen)?;
        Ok(Self::Announced {
            pending,
            looked_at: Instant::now(),
        })
    }

    /// The caller then looks, so that any number of notifications cost one read.
    pub(super) fn take_due(&mut self) -> bool {
        let Self::Announced { pending, looked_at } = self else {
            return true;
        };
        let is_due =
            pending.swap(false, Ordering::SeqCst) || looked_at.elapsed() >= RECONCILE_EVERY;
        if is_due {
            *looked_at = Instant::now();
        }
        is_due
    }
}
