//! Taking turns at SQLite's write lock.
//!
//! SQLite keeps no queue: a writer that waits looks again now and then. So a program that signs
//! without a pause would keep another's revocation waiting for as long as it goes on. Here a writer
//! that waits says so with a shared lock on the ledger's directory, and newcomers let it go first.

use std::{
    fs::{File, TryLockError},
    path::Path,
    thread,
    time::Duration,
};

/// How often a writer that waits looks again.
pub(super) const PAUSE: Duration = Duration::from_millis(1);

/// A waiting program that has been stopped delays each write by only this many pauses.
const MAX_PAUSES: usize = 25;

/// It only decides who goes first, so every failure here is ignored.
pub(super) struct Turnstile(Option<File>);

impl Turnstile {
    pub(super) fn beside(ledger: &Path) -> Self {
        Self(ledger.parent().and_then(|dir| File::open(dir).ok()))
    }

    /// Lets those who are waiting go first, and then counts as waiting until `take_lock` returns.
    pub(super) fn pass<T>(&self, take_lock: impl FnOnce() -> T) -> T {
        let Some(dir) = &self.0 else {
            return take_lock();
        };
        for _ in 0..MAX_PAUSES {
            match dir.try_lock() {
                Err(TryLockError::WouldBlock) => thread::sleep(PAUSE),
                _ => break,
            }
        }
        let _ = dir.try_lock_shared();
        let outcome = take_lock();
        let _ = dir.unlock();
        outcome
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;

    #[test]
    fn a_newcomer_holds_back_for_a_writer_that_waits_but_not_for_ever() {
        let dir = tempfile::tempdir().unwrap();
        let [waiter, newcomer] = [(); 2].map(|()| Turnstile::beside(&dir.path().join("ledger.db")));
        let held_back = waiter.pass(|| {
            let came = Instant::now();
            newcomer.pass(|| came.elapsed())
        });
        assert!(held_back >= PAUSE * MAX_PAUSES as u32);
        // Neither counts as waiting afterwards.
        File::open(dir.path()).unwrap().try_lock().unwrap();
    }
}
