//! Simulated hosts. Each holds a long poll, notes when a bundle has arrived, and asks again.

use std::collections::HashMap;
use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Instant;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sshca_formats::{Certificate, Fingerprint, SignedBundle};
use tokio::runtime::{self, Runtime};

use super::{PATIENCE, Portal, http};
use crate::Result;

const POLL: &str = "GET /ssh/bundle?wait=50";
/// For everything but the clients' sockets.
const SPARE_FILES: usize = 256;

/// The clients end when this is dropped.
pub(crate) struct Crowd {
    size: usize,
    deliveries: Receiver<Result<Delivery>>,
    _runtime: Runtime,
}

struct Delivery {
    client: usize,
    at: Instant,
    bundle: Vec<u8>,
}

impl Crowd {
    pub(crate) fn gather(portal: &Portal, size: usize) -> Result<Self> {
        allow_files(size + SPARE_FILES)?;
        let (address, etag) = (portal.address, portal.ask("GET /ssh/bundle", "", "")?.etag);
        let runtime = runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()?;
        let (sender, deliveries) = mpsc::channel();
        for client in 0..size {
            let (etag, sender) = (etag.clone(), sender.clone());
            runtime.spawn(async move {
                let Err(error) = follow(client, address, etag, &sender).await;
                let _ = sender.send(Err(error));
            });
        }
        Ok(Self {
            size,
            deliveries,
            _runtime: runtime,
        })
    }

    /// When each client first had a bundle that `pin` signed and that revokes `certificate`.
    ///
    /// Equal bundles are verified once. Real hosts each have a processor for that.
    pub(crate) fn await_revocation(
        &self,
        pin: &Fingerprint,
        certificate: &Certificate,
    ) -> Result<Vec<Instant>> {
        let (mut verdicts, mut times) = (HashMap::new(), HashMap::new());
        let deadline = Instant::now() + PATIENCE;
        while times.len() < self.size {
            let left = deadline.saturating_duration_since(Instant::now());
            let Delivery { client, at, bundle } = (self.deliveries.recv_timeout(left))
                .map_err(|_| format!("only {} of {} clients got it", times.len(), self.size))??;
            let revokes = match verdicts.get(&bundle) {
                Some(&known) => known,
                None => {
                    let krl = SignedBundle::parse(&bundle)?.verify(pin)?.krl;
                    let revokes = krl.check_certificate(certificate).is_some();
                    *verdicts.entry(bundle).or_insert(revokes)
                }
            };
            if revokes {
                times.entry(client).or_insert(at);
            }
        }
        Ok(times.into_values().collect())
    }
}

async fn follow(
    client: usize,
    portal: SocketAddr,
    mut etag: String,
    deliveries: &Sender<Result<Delivery>>,
) -> Result<Infallible> {
    loop {
        let answer = http::ask(portal, POLL, &format!("If-None-Match: {etag}\r\n"), "").await?;
        let at = Instant::now();
        if answer.status != 304 {
            let answer = answer.require_ok()?;
            etag = answer.etag;
            let bundle = answer.body;
            deliveries.send(Ok(Delivery { client, at, bundle }))?;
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
