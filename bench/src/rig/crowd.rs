//! Many simulated hosts, and the check of what they receive.
//!
//! One thread polls and another reports, since no real host's bundle waits for another host's work.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Instant;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sshca_formats::Certificate;
use tokio::runtime::{self, Handle, Runtime};
use tokio::task::JoinSet;

use super::editions::{Edition, Editions};
use super::simulated_host::SimulatedHost;
use super::{Ca, PATIENCE, Portal};
use crate::Result;

const JOINING_AT_ONCE: usize = 32;
/// For everything but the clients' sockets.
const SPARE_FILES: usize = 256;

/// The clients end when this is dropped.
pub(crate) struct Crowd {
    size: usize,
    deliveries: Receiver<Result<Delivery>>,
    _runtimes: [Runtime; 2],
}

struct Delivery {
    client: usize,
    at: Instant,
    bundle: Arc<Edition>,
}

impl Crowd {
    pub(crate) fn gather(ca: &Ca, portal: &Portal, size: usize) -> Result<Self> {
        allow_files(size + SPARE_FILES)?;
        let token = ca.cli(&["join-token", "create", "--uses", &size.max(1).to_string()])?;
        let held = Arc::new(portal.bundle_after(&Edition::default(), &ca.pin)?.0);
        let editions = Arc::new(Editions::of(ca.pin));
        let mut one_thread = runtime::Builder::new_multi_thread();
        one_thread.worker_threads(1).enable_all();
        let (runtime, reporter) = (one_thread.build()?, one_thread.build()?);
        let (sender, deliveries) = mpsc::channel();
        for first in (0..size).step_by(JOINING_AT_ONCE) {
            let mut joining = JoinSet::new();
            for client in first..size.min(first + JOINING_AT_ONCE) {
                let number = client.try_into()?;
                let host = SimulatedHost::join(
                    portal.server.clone(),
                    number,
                    token.clone(),
                    Arc::clone(&held),
                );
                joining.spawn_on(host, runtime.handle());
            }
            for (client, host) in (first..).zip(runtime.block_on(joining.join_all())) {
                let (host, editions, sender) = (host?, Arc::clone(&editions), sender.clone());
                let reporter = reporter.handle().clone();
                runtime.spawn(async move {
                    let Err(error) = follow(client, host, &editions, &reporter, &sender).await;
                    let _ = sender.send(Err(error));
                });
            }
        }
        Ok(Self {
            size,
            deliveries,
            _runtimes: [runtime, reporter],
        })
    }

    /// When each client first had a bundle that revokes `certificate`.
    pub(crate) fn await_revocation(&self, certificate: &Certificate) -> Result<Vec<Instant>> {
        let mut times = HashMap::new();
        let deadline = Instant::now() + PATIENCE;
        while times.len() < self.size {
            let left = deadline.saturating_duration_since(Instant::now());
            let Delivery { client, at, bundle } = (self.deliveries.recv_timeout(left))
                .map_err(|_| format!("only {} of {} clients got it", times.len(), self.size))??;
            if bundle.contents.krl.check_certificate(certificate).is_some() {
                times.entry(client).or_insert(at);
            }
        }
        Ok(times.into_values().collect())
    }
}

async fn follow(
    client: usize,
    mut host: SimulatedHost,
    editions: &Editions,
    reporter: &Handle,
    deliveries: &Sender<Result<Delivery>>,
) -> Result<Infallible> {
    loop {
        if let Some((at, bundle)) = host.poll(editions).await? {
            let (reporting, deliveries) = (host.report(), deliveries.clone());
            // So a round is over only once every report is in.
            reporter.spawn(async move {
                let _ = deliveries.send(reporting.await.map(|()| Delivery { client, at, bundle }));
            });
        }
    }
}

fn allow_files(needed: usize) -> Result<()> {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    if maximum.is_some_and(|limit| limit < needed as u64) {
        return Err(format!("{needed} open files are needed. Raise `ulimit -Hn`.").into());
    }
    let current = maximum;
    Ok(setrlimit(Resource::Nofile, Rlimit { current, maximum })?)
}
