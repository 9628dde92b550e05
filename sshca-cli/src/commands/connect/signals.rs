//! Signals are noted instead of obeyed, so that the key is revoked whenever one comes.

use std::{
    fs,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use crate::failure::Outcome;

pub(super) struct Signals(Arc<AtomicUsize>);

impl Signals {
    pub(super) fn catch() -> Outcome<Self> {
        let last = Arc::new(AtomicUsize::new(0));
        let hang_up = (!is_under_nohup()).then_some(SIGHUP);
        for signal in [SIGINT, SIGQUIT, SIGTERM].into_iter().chain(hang_up) {
            signal_hook::flag::register_usize(signal, last.clone(), usize::try_from(signal)?)?;
        }
        Ok(Self(last))
    }

    /// If a signal has come, the exit status that a shell would give for it.
    pub(super) fn status(&self) -> Option<i32> {
        let signal = i32::try_from(self.0.load(Ordering::SeqCst)).ok()?;
        (signal != 0).then(|| status_of(signal))
    }
}

pub(super) fn status_of(signal: i32) -> i32 {
    signal.saturating_add(128)
}

fn is_under_nohup() -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    ignored
        .and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .is_some_and(|mask| mask & (1 << (SIGHUP - 1)) != 0)
}
