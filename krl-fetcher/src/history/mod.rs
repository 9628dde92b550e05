//! The login history: taking events from the module's spool, noticing when logins end, keeping
//! both in a journal, and sending that to the portal.

mod batch;
mod collector;
mod daemon;
mod journal;
mod listing;
mod pass;
mod progress;
mod state;
mod summary;
mod taken;
#[cfg(test)]
mod tests;
mod uploader;

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::time::{Duration, Instant};

use sshca_host::history::SpoolError;
use sshca_host::{HostConfig, LoginsError};
use sshca_system::files::FileError;

use self::collector::Collector;
pub(crate) use self::daemon::Historian;
pub(crate) use self::listing::list;
pub(crate) use self::summary::{Summary, summary};
use self::uploader::{Pace, Uploader};
use crate::output;

/// The timer starts no `fetch` while one runs, so a backlog is sent in parts.
const TIME_FOR_UPLOADS: Duration = Duration::from_secs(10);

#[derive(Debug, thiserror::Error)]
pub(crate) enum HistoryError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Spool(#[from] SpoolError),
    #[error(transparent)]
    Logins(#[from] LoginsError),
    #[error("the stored history has format {0}, which is newer than this program; upgrade sshca")]
    NewerFormat(u32),
    #[error("only root can read the login history; run this as root")]
    NotRoot,
    #[error("cannot get random bytes: {0}")]
    Random(std::io::Error),
    #[error("internal error; please report it")]
    Panic,
    #[error(transparent)]
    Json(#[from] serde_json::Error),
}

/// The very end of `fetch` and `enroll`. A failure is only a warning.
pub(crate) fn catch_up(config_path: &Path) {
    let Ok(config) = HostConfig::load(config_path) else {
        return;
    };
    // As while an image is built. The module cannot record there either.
    if !Path::new("/proc/self").exists() {
        return;
    }
    let fault = contained(|| collect_once(&config)).err();
    let fault = fault.as_ref().map(complain);
    let (mut uploader, started) = (Uploader::new(config, Pace::Timer), Instant::now());
    while uploader.upload(fault.as_deref()).is_zero() && started.elapsed() < TIME_FOR_UPLOADS {}
}

fn collect_once(config: &HostConfig) -> Result<(), HistoryError> {
    Collector::new(config.clone())?.collect().map(drop)
}

/// A panic over a stored file would come back at each start, and must not stop revocations.
fn contained<T, E: From<HistoryError>>(work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(HistoryError::Panic.into()))
}

fn complain(error: &HistoryError) -> String {
    let fault = format!("the login history cannot be written: {error}");
    output::warn(&fault);
    fault
}
