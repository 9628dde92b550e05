//! The signals that the fetcher itself receives.

use std::sync::{PoisonError, RwLock, RwLockReadGuard};
use std::{io, process, thread};

use nix::sys::signal::{SigSet, Signal};

static EXIT: RwLock<()> = RwLock::new(());

/// From now on SIGTERM and SIGINT end the process with status 0, even in the middle of a download,
/// and SIGHUP calls `wake`. Call it before any thread starts, since threads inherit the mask.
pub(crate) fn listen(wake: impl Fn() + Send + 'static) -> io::Result<()> {
    let signals = SigSet::from_iter([Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP]);
    signals.thread_block()?;
    thread::Builder::new().spawn(move || {
        while signals.wait() == Ok(Signal::SIGHUP) {
            wake();
        }
        // Files are replaced atomically, and the next round completes an interrupted install.
        let _exit = EXIT.write();
        process::exit(0);
    })?;
    Ok(())
}

/// Runs `work`, which says whether it ended a login. If it did not, signals count again afterwards.
pub(crate) fn resume_unless(work: impl FnOnce() -> bool) {
    let mask = SigSet::thread_get_mask();
    if !work() {
        let _ = mask.and_then(|mask| mask.thread_set_mask());
    }
}

/// For ending logins. The fetcher may be inside one, and must outlive its terminal and its sudo.
/// The signals stay blocked afterwards, or those that came meanwhile would cut off the report.
pub(crate) fn defer_exit() -> RwLockReadGuard<'static, ()> {
    use Signal::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGTTOU};
    let _ = SigSet::from_iter([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGTTOU]).thread_block();
    EXIT.read().unwrap_or_else(PoisonError::into_inner)
}
