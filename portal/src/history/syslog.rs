//! Copying the history's entries to syslog, on a thread of its own, since a daemon may be slow.

use std::{
    io,
    sync::mpsc::{self, SyncSender},
    thread,
};

use sshca_authority::HistoryEntry;
use sshca_system::SystemLog;

use crate::metrics::Metrics;

const LOG: SystemLog = SystemLog::new("sshca-logins");
const MAX_WAITING: usize = 20_000;

pub(super) struct Stream {
    lines: SyncSender<String>,
    metrics: Metrics,
}

impl Stream {
    pub(super) fn start(metrics: Metrics) -> io::Result<Self> {
        let (lines, waiting) = mpsc::sync_channel::<String>(MAX_WAITING);
        let missed = metrics.history.not_in_syslog.clone();
        let send_all = move || {
            let mut is_failing = false;
            for line in waiting {
                let sent = LOG.try_info(&line);
                if let Err(cause) = &sent {
                    missed.inc();
                    if !is_failing {
                        tracing::warn!(%cause, "history-syslog is on, but syslog takes no entries");
                    }
                }
                is_failing = sent.is_err();
            }
        };
        let thread = thread::Builder::new().name("history-syslog".to_owned());
        thread.spawn(send_all)?;
        Ok(Self { lines, metrics })
    }

    pub(super) fn send(&self, entries: Vec<HistoryEntry>) {
        let refused = entries.iter().filter_map(line);
        let count = refused
            .filter_map(|line| self.lines.try_send(line).err())
            .count();
        if count > 0 {
            self.metrics.history.not_in_syslog.inc_by(count as u64);
            tracing::warn!(
                count,
                "syslog is too slow, and misses entries of the login history"
            );
        }
    }
}

/// JSON with only the members that say something. It stays JSON whatever a host has reported.
fn line(entry: &HistoryEntry) -> Option<String> {
    let mut json = serde_json::to_value(entry).ok()?;
    let members = json.as_object_mut()?;
    members.retain(|_, value| !value.is_null() && *value != false);
    Some(sshca_formats::text::escaped_json(&json.to_string()))
}
