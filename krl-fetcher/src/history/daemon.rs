//! The history's two threads under `run`. One collects, so that a slow portal does not make the
//! end of a login late, and the other uploads. Neither takes a lock that a revocation needs.

use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sshca_host::HostConfig;

use super::collector::Collector;
use super::uploader::{Pace, Uploader};
use super::{complain, contained};
use crate::enforcement::run::spawn_vital;

/// How often the spool is looked at.
const TICK: Duration = Duration::from_millis(250);
const PAUSE_AFTER_FAULT: Duration = Duration::from_secs(1);

pub(crate) struct Historian(Sender<HostConfig>);

/// What the collector tells the uploader.
#[derive(Clone)]
struct Standing {
    config: HostConfig,
    fault: Option<String>,
}

impl Historian {
    pub(crate) fn start(config: &HostConfig) -> io::Result<Self> {
        let (sender, configs) = mpsc::channel();
        let (wake, wakes) = mpsc::sync_channel(1);
        let (config, fault) = (config.clone(), None);
        let standing = Arc::new(Mutex::new(Standing { config, fault }));
        let shared = Arc::clone(&standing);
        spawn_vital(move || collect(&standing, &configs, &wake))?;
        spawn_vital(move || upload(&shared, &wakes))?;
        Ok(Self(sender))
    }

    /// Call it when the configuration has changed.
    pub(crate) fn follow(&self, config: &HostConfig) {
        let _ = self.0.send(config.clone());
    }
}

fn collect(standing: &Mutex<Standing>, configs: &Receiver<HostConfig>, wake: &SyncSender<()>) {
    let mut collector = None::<Collector>;
    loop {
        let mut pause = TICK;
        let is_new = collector.is_none();
        if collector.as_mut().is_none_or(Collector::is_due) {
            let fresh = || Collector::new(lock(standing).config.clone());
            // After a fault it starts anew, and so looks at everything.
            let collected = collector.take().map_or_else(fresh, Ok).and_then(|mut it| {
                let has_grown = contained(|| it.collect())?;
                collector = Some(it);
                Ok(has_grown)
            });
            let fault = collected.as_ref().err().map(complain);
            if fault.is_some() {
                pause = PAUSE_AFTER_FAULT;
            }
            let was = std::mem::replace(&mut lock(standing).fault, fault.clone());
            if was != fault || collected.is_ok_and(|has_grown| has_grown || is_new) {
                let _ = wake.try_send(());
            }
        }
        match configs.recv_timeout(pause) {
            Ok(config) => (lock(standing).config, collector) = (config, None),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

/// It waits for the first collection, so that it never names logins that closed while it was off.
fn upload(standing: &Mutex<Standing>, wakes: &Receiver<()>) {
    let mut pause = Duration::MAX;
    let mut current = None;
    while wakes.recv_timeout(pause) != Err(RecvTimeoutError::Disconnected) {
        let Standing { config, fault } = lock(standing).clone();
        current.take_if(|(known, _)| *known != config);
        let (_, uploader) =
            current.get_or_insert_with(|| (config.clone(), Uploader::new(config, Pace::Daemon)));
        pause = uploader.upload(fault.as_deref());
    }
}

fn lock(standing: &Mutex<Standing>) -> MutexGuard<'_, Standing> {
    standing.lock().unwrap_or_else(PoisonError::into_inner)
}
