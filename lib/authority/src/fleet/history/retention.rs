//! Removing what is older than `history-retention`, and what is left of hosts that are gone.

use std::collections::HashSet;

use sshca_formats::time::parse_duration;

use super::History;
use crate::{
    ca::clock::steady_time,
    model::{Result, Setting},
    store::Closing,
};

/// Few enough that hosts' uploads wait only a moment behind one step.
const ENTRIES_AT_ONCE: u64 = 2000;
const HOSTS_AT_ONCE: usize = 500;

const HOST_REMOVED: &str = "the host was removed, and never reported its end";

impl History<'_> {
    /// One step of removing old entries. Start with 0, and call it again with what it gives.
    pub fn remove_old(self, after: u64) -> Result<Option<u64>> {
        // A clock that has jumped ahead must not empty the history.
        let now = self.0.now();
        let (retention, steady) = (self.0.ledger).read(|tx| {
            Ok((
                tx.setting(Setting::HistoryRetention)?,
                steady_time(tx, now)?,
            ))
        })?;
        // The other value is `forever`.
        let Ok(retention) = parse_duration(&retention) else {
            return Ok(None);
        };
        if self.last_id()? == 0 {
            return Ok(None);
        }
        let cutoff = steady.min(now).saturating_sub(retention.as_secs());
        (self.store()).write(|tx| tx.remove_old(cutoff, after, ENTRIES_AT_ONCE))
    }

    /// Closes the open logins of hosts that are no longer registered, as of their last report.
    pub fn close_removed_hosts(self) -> Result<()> {
        // In this order, a host that registers meanwhile cannot look removed.
        let mut gone = self.store().read(|tx| tx.all_reporting_hosts())?;
        let registered = HashSet::<_>::from_iter(self.0.ledger.read(|tx| tx.host_names())?);
        gone.retain(|host| !registered.contains(&host.name));
        for hosts in gone.chunks(HOSTS_AT_ONCE) {
            self.store().write(|tx| {
                for host in hosts {
                    let open = tx.open_on(std::slice::from_ref(&host.name))?;
                    tx.close(&Vec::from_iter(open.into_iter().map(|login| Closing {
                        at: host.heard_at.max(login.opened_at),
                        login,
                        reason: Some(HOST_REMOVED.to_owned()),
                    })))?;
                    tx.mark_removed(&host.name)?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}
