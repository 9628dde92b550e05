//! Hosts' reports, gathered so that a fleet that wakes at once takes few turns on the writer.

use std::{
    collections::HashMap,
    mem,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use sshca_authority::{Host, HostReport};

use crate::app::App;

const GATHERING: Duration = Duration::from_millis(200);
const RETRY_AFTER: Duration = Duration::from_secs(2);
/// Signings and revocations get their turn between batches.
const BATCH: usize = 500;

pub(crate) struct Reports {
    /// The latest of each host, so the fleet's size bounds it.
    waiting: Mutex<HashMap<String, HostReport>>,
    /// Keeps an older report from being written after a newer one.
    writing: tokio::sync::Mutex<()>,
}

impl Reports {
    pub(crate) fn new() -> Self {
        Self {
            waiting: Mutex::default(),
            writing: tokio::sync::Mutex::default(),
        }
    }

    pub(super) fn add(&self, host: &Host, report: HostReport) {
        self.waiting().insert(host.name.to_string(), report);
    }

    fn waiting(&self) -> MutexGuard<'_, HashMap<String, HostReport>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) async fn keep_writing(app: App) {
    loop {
        let pause = if write(&app).await {
            GATHERING
        } else {
            RETRY_AFTER
        };
        tokio::time::sleep(pause).await;
    }
}

/// Says whether all that waited is in the ledger. What is not waits on.
pub(crate) async fn write(app: &App) -> bool {
    let _turn = app.reports.writing.lock().await;
    let mut left: Vec<_> = mem::take(&mut *app.reports.waiting()).into_iter().collect();
    while !left.is_empty() {
        let start = left.len().saturating_sub(BATCH);
        let batch: Vec<_> = left
            .iter()
            .skip(start)
            .map(|(_, one)| one.clone())
            .collect();
        if let Err(cause) = app.write(move |ca| ca.record_host_reports(&batch)).await {
            tracing::warn!(%cause, "cannot record hosts' reports");
            let mut waiting = app.reports.waiting();
            for (name, report) in left {
                waiting.entry(name).or_insert(report);
            }
            return false;
        }
        left.truncate(start);
    }
    true
}
