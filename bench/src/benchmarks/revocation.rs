//! From the revoke call to the new KRL, at every client that waits on the portal.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use sshca_formats::Certificate;

use super::portal_sign::CONNECTIONS;
use crate::report::{Figure, Samples};
use crate::rig::{Ca, Crowd, Engine, Fetcher, Portal, unused_name};
use crate::{Options, Result};

const TARGET_MS: f64 = 500.0;
/// With TLS, during a flood of signing, and on PostgreSQL.
pub(super) const WIDER_TARGET_MS: f64 = 1000.0;
const TARGET_KB: f64 = 20.0;
/// The longest poll. The connections of the last reports count in the peak, and not as waiting.
const SETTLING: Duration = Duration::from_secs(15);

pub(super) struct Fleet<'a> {
    options: &'a Options,
    ca: &'a Ca,
    fetchers: Vec<Fetcher>,
    crowd: Crowd,
    portal: Portal,
    /// The portal's heap and stacks before any host came.
    idle_megabytes: f64,
}

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let ca = options.old_ca.get()?;
    let fleet = Fleet::gather(options, ca, Portal::start(ca)?)?;
    let mut figures = fleet.by_api("By API", TARGET_MS)?;
    figures.extend(fleet.by_cli(TARGET_MS)?);
    let each = fleet.memory_for_each("The portal's memory for each waiting host")?;
    figures.extend([each.at_most(TARGET_KB), fleet.peak_memory()?]);
    figures.extend(fleet.during_a_flood()?);
    drop(fleet);

    let fleet = Fleet::gather(options, ca, Portal::start_with_tls(ca)?)?;
    figures.extend(fleet.by_api("With TLS", WIDER_TARGET_MS)?);
    figures.push(fleet.memory_for_each("With TLS: memory for each waiting host")?);
    Ok(figures)
}

impl<'a> Fleet<'a> {
    pub(super) fn gather(options: &'a Options, ca: &'a Ca, portal: Portal) -> Result<Self> {
        let simulated = options.simulated_clients()?;
        Ok(Self {
            options,
            ca,
            idle_megabytes: portal.process.megabytes("RssAnon")?,
            fetchers: (0..options.fetchers)
                .map(|_| Fetcher::start(ca, &portal, &unused_name("web")?))
                .collect::<Result<_>>()?,
            crowd: Crowd::gather(ca, &portal, simulated)?,
            portal,
        })
    }

    pub(super) fn portal(&self) -> &Portal {
        &self.portal
    }

    pub(super) fn by_api(&self, series: &str, target_ms: f64) -> Result<Vec<Figure>> {
        self.measure(series, target_ms, |it| self.portal.revoke(it))
    }

    pub(super) fn by_cli(&self, target_ms: f64) -> Result<Vec<Figure>> {
        self.measure("By sshca-cli", target_ms, |it| self.ca.revoke(it))
    }

    pub(super) fn peak_memory(&self) -> Result<Figure> {
        let memory = self.portal.process.megabytes("VmHWM")?;
        Ok(Figure::new("The portal's peak memory", memory, "MB"))
    }

    fn memory_for_each(&self, what: &str) -> Result<Figure> {
        thread::sleep(SETTLING);
        self.portal.wait_for_waiters(self.options.clients.into())?;
        let grown = self.portal.process.megabytes("RssAnon")? - self.idle_megabytes;
        Ok(Figure::new(
            what,
            grown * 1000.0 / f64::from(self.options.clients),
            "kB",
        ))
    }

    fn during_a_flood(&self) -> Result<Vec<Figure>> {
        const SERIES: &str = "During a signing flood";
        let (engine, is_over) = (
            Engine::of_portal(&self.portal)?,
            Arc::new(AtomicBool::new(false)),
        );
        // A local command would wait long for the ledger's lock once the flood has begun.
        let certificates = self.certificates()?;
        thread::scope(|scope| {
            let flood = scope.spawn(|| engine.flood(CONNECTIONS, &is_over));
            let figures = self.rounds(SERIES, WIDER_TARGET_MS, &certificates, |it| {
                self.portal.revoke(it)
            });
            is_over.store(true, Ordering::Relaxed);
            let rate = flood.join().map_err(|_| "the flood panicked")??;
            let rate = Figure::new(format!("{SERIES}: certificates a second"), rate, "/s");
            Ok(figures?.into_iter().chain([rate]).collect())
        })
    }

    /// One for each round.
    fn certificates(&self) -> Result<Vec<Certificate>> {
        let sign = |_| self.ca.sign_new_key(&unused_name("leaver")?);
        (0..self.options.rounds).map(sign).collect()
    }

    fn measure(
        &self,
        series: &str,
        target_ms: f64,
        revoke: impl Fn(&Certificate) -> Result<()>,
    ) -> Result<Vec<Figure>> {
        self.rounds(series, target_ms, &self.certificates()?, revoke)
    }

    fn rounds(
        &self,
        series: &str,
        target_ms: f64,
        certificates: &[Certificate],
        revoke: impl Fn(&Certificate) -> Result<()>,
    ) -> Result<Vec<Figure>> {
        let (mut all, mut real, mut firsts) = (Vec::new(), Vec::new(), Vec::new());
        for certificate in certificates {
            self.portal.wait_for_waiters(self.options.clients.into())?;
            let (installed, received) = self.round(certificate, &revoke)?;
            let round = Samples::new([&installed[..], &received].concat())?;
            let [first, last] = [0, 100].map(|percent| round.percentile(percent));
            eprintln!("{series}: a round took from {first:.0?} to {last:.0?}");
            firsts.push(first);
            all.extend(installed.iter().chain(&received));
            real.extend(installed);
        }
        let (all, real, firsts) = (
            Samples::new(all)?,
            Samples::new(real)?,
            Samples::new(firsts)?,
        );
        let figure = |what: &str, time| Figure::milliseconds(format!("{series}: {what}"), time);
        let of_all = format!("p99 of {} clients", self.options.clients);
        let of_real = format!("p99 of the {} real fetchers", self.options.fetchers);
        Ok(vec![
            // Tells a round that was slow to commit from one that was slow to send.
            figure("the first client, at worst", firsts.percentile(100)),
            figure("median", all.percentile(50)),
            figure(&of_all, all.percentile(99)).under(target_ms),
            // They do the most work, and are few enough to hide in the other figure's last 1%.
            figure(&of_real, real.percentile(99)).under(target_ms),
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
        let received = self.crowd.await_revocation(certificate)?;
        let since_start = |times: Vec<Instant>| -> Result<Vec<Duration>> {
            let delays = times.iter().map(|time| time.checked_duration_since(start));
            Ok(delays
                .collect::<Option<_>>()
                .ok_or("the certificate was revoked before the call")?)
        };
        Ok((since_start(installed)?, since_start(received)?))
    }
}
