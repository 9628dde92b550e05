//! How many connections are open, in all and from each client.

use std::{
    collections::HashMap,
    net::IpAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::clients::{Proxies, subscriber};
use crate::{config::Config, metrics::Metrics};

/// For the ledger, keys and calls to providers, which connections must not crowd out.
const RESERVED_FILES: u64 = 128;

pub(super) struct Slots {
    limit: u64,
    limit_per_client: u32,
    proxies: Proxies,
    metrics: Metrics,
    open: Mutex<HashMap<IpAddr, u32>>,
}

/// The right to one connection, until it is dropped.
pub(super) struct Slot {
    slots: Arc<Slots>,
    client: IpAddr,
}

impl Slots {
    pub(super) fn new(config: &Config, metrics: Metrics) -> Arc<Self> {
        let wanted = u64::from(config.limits.connections.get());
        let room = raise_file_limit().saturating_sub(RESERVED_FILES).max(1);
        if room < wanted {
            tracing::warn!(connections = room, "the open-file limit caps connections");
        }
        Arc::new(Self {
            limit: wanted.min(room),
            limit_per_client: config.limits.connections_per_client.get(),
            proxies: Proxies::new(config),
            metrics,
            open: Mutex::default(),
        })
    }

    pub(super) fn take(self: &Arc<Self>, peer: IpAddr) -> Option<Slot> {
        let (client, mut open) = (subscriber(peer), self.open());
        let held = open.get(&client).copied().unwrap_or(0);
        if self.metrics.connections.get().cast_unsigned() >= self.limit
            || (held >= self.limit_per_client && !self.proxies.includes(peer))
        {
            self.metrics.count("connection", "refused");
            tracing::debug!(%peer, "too many connections");
            return None;
        }
        open.insert(client, held.saturating_add(1));
        self.metrics.connections.inc();
        let slots = Arc::clone(self);
        Some(Slot { slots, client })
    }

    fn open(&self) -> MutexGuard<'_, HashMap<IpAddr, u32>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut open = self.slots.open();
        if let Some(held @ 2..) = open.remove(&self.client) {
            open.insert(self.client, held - 1);
        }
        self.slots.metrics.connections.dec();
    }
}

/// Gives the limit that then holds, whether or not it could be raised.
fn raise_file_limit() -> u64 {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let current = maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}
