//! Many simulated hosts, and the check of what they receive.
//!
//! One thread polls and another does the rest, since no real host's bundle waits for another host's
//! work.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Instant;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sshca_formats::Certificate;
use tokio::runtime::{self, Handle, Runtime};
use tokio::sync::{OnceCell, Semaphore};
use tokio::task::JoinSet;

use super::editions::{Edition, Editions, PolicyEdition};
use super::simulated_host::{Arrival, Errands, Shared, SimulatedHost};
use super::{Ca, PATIENCE, Portal};
use crate::Result;

const JOINING_AT_ONCE: usize = 32;
/// For everything but the clients' sockets, here and in the portal, which has the same limit.
const OTHER_FILES: usize = 768;

/// The clients end when this is dropped.
pub(crate) struct Crowd {
    size: usize,
    deliveries: Receiver<Result<(usize, Delivery)>>,
    _runtimes: [Runtime; 2],
}

struct Delivery {
    /// Of the bundle, and of the policy if that was new too.
    arrival: Arrival,
    bundle: Arc<Edition>,
    policy: Arc<PolicyEdition>,
}

impl Crowd {
    pub(crate) fn gather(ca: &Ca, portal: &Portal, size: usize) -> Result<Self> {
        let shared = Arc::new(Shared {
            spare_files: Semaphore::new(files_beside(size)?),
            portal: portal.server.clone(),
            join_token: ca.cli(&["join-token", "create", "--uses", &size.max(1).to_string()])?,
            first_bundle: Arc::new(portal.bundle_after(&Edition::default(), &ca.pin)?.0),
            first_policy: OnceCell::new(),
            bundles: Editions::of(ca.pin),
            policies: Editions::of(ca.pin),
        });
        let mut one_thread = runtime::Builder::new_multi_thread();
        one_thread.worker_threads(1).enable_all();
        let (runtime, helper) = (one_thread.build()?, one_thread.build()?);
        let (sender, deliveries) = mpsc::channel();
        for first in (0..size).step_by(JOINING_AT_ONCE) {
            let mut joining = JoinSet::new();
            for client in first..size.min(first + JOINING_AT_ONCE) {
                let host = SimulatedHost::join(Arc::clone(&shared), client.try_into()?);
                joining.spawn_on(host, runtime.handle());
            }
            for (client, host) in (first..).zip(runtime.block_on(joining.join_all())) {
                let (host, helper, sender) = (host?, helper.handle().clone(), sender.clone());
                runtime.spawn(async move {
                    let Err(error) = follow(client, host, &helper, &sender).await;
                    let _ = sender.send(Err(error));
                });
            }
        }
        Ok(Self {
            size,
            deliveries,
            _runtimes: [runtime, helper],
        })
    }

    /// When each client first had a bundle that revokes `certificate`.
    pub(crate) fn await_revocation(&self, certificate: &Certificate) -> Result<Vec<Instant>> {
        let arrivals = self.await_all(|Delivery { bundle, .. }| {
            Ok(bundle.contents.krl.check_certificate(certificate).is_some())
        })?;
        Ok(arrivals.iter().map(|arrival| arrival.at).collect())
    }

    /// When each client first had a policy in which `user` is in `group`, or is not.
    pub(crate) fn await_membership(
        &self,
        user: &str,
        group: &str,
        is_member: bool,
    ) -> Result<Vec<Arrival>> {
        let mut by_revision = HashMap::new();
        self.await_all(|Delivery { policy, .. }| {
            let document = policy.contents.as_ref().ok_or("a client has no policy")?;
            let found = match by_revision.entry(document.revision) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(document.roster.person(user)?),
            };
            Ok(found.groups.contains_key(group) == is_member)
        })
    }

    /// When each client first had a policy that carries the request, or no longer does.
    pub(crate) fn await_request(&self, id: &str, is_carried: bool) -> Result<Vec<Instant>> {
        let arrivals = self.await_all(|Delivery { policy, .. }| {
            let document = policy.contents.as_ref().ok_or("a client has no policy")?;
            Ok(serde_json::to_string(&document.rules)?.contains(id) == is_carried)
        })?;
        Ok(arrivals.iter().map(|arrival| arrival.at).collect())
    }

    fn await_all(&self, mut is_it: impl FnMut(&Delivery) -> Result<bool>) -> Result<Vec<Arrival>> {
        let mut times = HashMap::new();
        let deadline = Instant::now() + PATIENCE;
        while times.len() < self.size {
            let left = deadline.saturating_duration_since(Instant::now());
            let (client, delivery) = (self.deliveries.recv_timeout(left))
                .map_err(|_| format!("only {} of {} clients got it", times.len(), self.size))??;
            if is_it(&delivery)? {
                times.entry(client).or_insert(delivery.arrival);
            }
        }
        Ok(times.into_values().collect())
    }
}

async fn follow(
    client: usize,
    mut host: SimulatedHost,
    helper: &Handle,
    deliveries: &Sender<Result<(usize, Delivery)>>,
) -> Result<Infallible> {
    loop {
        if let Some((bundle, arrival)) = host.poll().await? {
            let (errands, deliveries) = (Arc::clone(&host.errands), deliveries.clone());
            // So a round is over only once every report is in.
            helper.spawn(async move {
                let delivery = complete(&errands, bundle, arrival).await;
                let _ = deliveries.send(delivery.map(|it| (client, it)));
            });
        }
    }
}

async fn complete(errands: &Errands, bundle: Arc<Edition>, arrival: Arrival) -> Result<Delivery> {
    let (policy, later) = errands.update_policy(&bundle).await?;
    errands.report(&bundle).await?;
    Ok(Delivery {
        arrival: later.map_or(arrival, |later| arrival.and(later)),
        bundle,
        policy,
    })
}

/// Takes all the open files that are allowed. Gives how many are left beside `polls` long polls.
fn files_beside(polls: usize) -> Result<usize> {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let allowed = maximum.map_or(Ok(Semaphore::MAX_PERMITS), usize::try_from)?;
    let needed = polls + OTHER_FILES + JOINING_AT_ONCE;
    if allowed < needed {
        return Err(format!("{needed} open files are needed. Raise `ulimit -Hn`.").into());
    }
    let current = maximum;
    setrlimit(Resource::Nofile, Rlimit { current, maximum })?;
    Ok(allowed - polls - OTHER_FILES)
}
