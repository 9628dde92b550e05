//! Reading the history for a command that has another purpose, and so must not wait long for it.

use std::{sync::mpsc, thread, time::Duration};

use crate::failure::{Failure, Outcome};

const PATIENCE: Duration = Duration::from_secs(5);

/// A `read` that takes too long is left to its thread, which ends with the program.
pub(super) fn briefly<T: Send + 'static>(
    read: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    let (reply, outcome) = mpsc::channel();
    let reader = thread::Builder::new().spawn(move || drop(reply.send(read())));
    reader.map_err(|error| Failure::new(format_args!("cannot start a thread: {error}")))?;
    outcome.recv_timeout(PATIENCE).map_err(|_| {
        Failure::new(format_args!(
            "the login history did not answer within {PATIENCE:?}; `sshca-cli logins --open` waits longer"
        ))
    })?
}
