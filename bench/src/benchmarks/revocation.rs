//! From the revoke call to the new KRL, at every client that waits on the portal.

use std::thread;
use std::time::{Duration, Instant};

use sshca_formats::Certificate;

use crate::report::{Figure, Samples};
use crate::rig::{Ca, Crowd, Fetcher, Portal};
use crate::{Options, Result};

const TARGET_MS: f64 = 1000.0;

struct Fleet<'a> {
    ca: &'a Ca,
    portal: &'a Portal,
    fetchers: Vec<Fetcher>,
    crowd: Crowd,
}

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    on(&Ca::init()?, options)
}

pub(super) fn on(ca: &Ca, options: &Options) -> Result<Vec<Figure>> {
    let simulated = (options.clients.checked_sub(options.fetchers))
        .ok_or("--fetchers cannot be more than --clients")?;
    let portal = Portal::start(ca)?;
    let fleet = Fleet {
        ca,
        portal: &portal,
        fetchers: (0..options.fetchers)
            .map(|number| Fetcher::start(ca, &portal, &format!("web{number}")))
            .collect::<Result<_>>()?,
        crowd: Crowd::gather(ca, &portal, simulated.into())?,
    };
    let mut figures = fleet.measure(options, "API", |it| portal.revoke(it))?;
    figures.extend(fleet.measure(options, "sshca-cli", |it| ca.revoke(it))?);
    let memory = portal.process.megabytes("VmHWM")?;
    figures.push(Figure::new("The portal's peak memory", memory, "MB"));
    Ok(figures)
}

impl Fleet<'_> {
    fn measure(
        &self,
        options: &Options,
        route: &str,
        revoke: impl Fn(&Certificate) -> Result<()>,
    ) -> Result<Vec<Figure>> {
        let (mut all, mut real) = (Vec::new(), Vec::new());
        for round in 0..options.rounds {
            let certificate = self.ca.sign(&format!("{}{round}", route.to_lowercase()))?;
            self.portal.wait_for_waiters(options.clients.into())?;
            let (installed, received) = self.round(&certificate, &revoke)?;
            all.extend(installed.iter().chain(&received));
            real.extend(installed);
        }
        let (all, real) = (Samples::new(all)?, Samples::new(real)?);
        let figure = |what: &str, time| Figure::milliseconds(format!("By {route}: {what}"), time);
        let of_all = format!("p99 of {} clients", options.clients);
        let of_real = format!("p99 of the {} real fetchers", options.fetchers);
        Ok(vec![
            figure("median", all.percentile(50)),
            figure(&of_all, all.percentile(99)).under(TARGET_MS),
            // They do the most work, and are few enough to hide in the other figure's last 1%.
            figure(&of_real, real.percentile(99)).under(TARGET_MS),
            figure("slowest", all.percentile(100)),
        ])
    }

    /// How long each fetcher took, and each simulated client.
    fn round(
        &self,
        certificate: &Certificate,
        revoke: impl Fn(&Certificate) -> Result<()>,
    ) -> Result<(Vec<Duration>, Vec<Duration>)> {
        let fetchers = &self.fetchers;
        let (start, installed) = thread::scope(|scope| -> Result<_> {
            // Hosts may be done before the call returns.
            let watcher = scope.spawn(|| Fetcher::await_revocation(fetchers, certificate));
            let start = Instant::now();
            revoke(certificate)?;
            Ok((start, watcher.join().map_err(|_| "the watcher panicked")??))
        })?;
        let received = self.crowd.await_revocation(&self.ca.pin, certificate)?;
        let since_start = |times: Vec<Instant>| -> Result<Vec<Duration>> {
            let delays = times.iter().map(|time| time.checked_duration_since(start));
            Ok(delays
                .collect::<Option<_>>()
                .ok_or("the certificate was revoked before the call")?)
        };
        Ok((since_start(installed)?, since_start(received)?))
    }
}
