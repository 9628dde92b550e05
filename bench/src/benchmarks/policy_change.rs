//! From one person's sign-in with other groups to the new policy, at every waiting host.

use std::thread;
use std::time::{Duration, Instant};

use crate::report::{Figure, Samples};
use crate::rig::{Arrival, Ca, Company, Crowd, Example, Fetcher, Policy, Portal, User};
use crate::{Options, Result};

const TARGET_MS: f64 = 1000.0;
const TARGET_KB: f64 = 2.0;

struct Fleet<'a> {
    options: &'a Options,
    example: Example,
    /// They join and leave the example's group in turn.
    user: User,
    fetchers: Vec<Fetcher>,
    crowd: Crowd,
    portal: Portal,
    ca: Ca,
}

/// Of all rounds.
#[derive(Default)]
struct Measured {
    real: Vec<Duration>,
    simulated: Vec<Duration>,
    firsts: Vec<Duration>,
    most_in_bodies: usize,
    most_with_headers: usize,
}

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let company = Company::of(options.teams);
    let [policy, _] = &company.policies()?;
    let measure = |start| Fleet::gather(options, &company, policy, start)?.measure();

    let (plain, memory) = measure(Portal::start)?;
    let kilobytes = |what, bytes| Figure::new(what, bytes as f64 / 1000.0, "kB");
    let mut figures = vec![
        kilobytes("The two bodies, at most", plain.most_in_bodies).under(TARGET_KB),
        kilobytes("With requests and headers", plain.most_with_headers),
    ];
    let [first, median, of_all, of_real, slowest] = plain.figures("Without TLS", options)?;
    let (of_all, of_real) = (of_all.under(TARGET_MS), of_real.under(TARGET_MS));
    figures.extend([first, median, of_all, of_real, slowest]);
    figures.push(Figure::new("The portal's peak memory", memory, "MB"));

    let (with_tls, _) = measure(Portal::start_with_tls)?;
    figures.extend(with_tls.figures("With TLS", options)?);
    Ok(figures)
}

impl<'a> Fleet<'a> {
    fn gather(
        options: &'a Options,
        company: &Company,
        policy: &Policy,
        start: fn(&Ca) -> Result<Portal>,
    ) -> Result<Self> {
        let (ca, example) = (company.ca(policy)?, company.team_host());
        let portal = start(&ca)?;
        let user = company.users[policy.member_for(&example, &company.users)?].clone();
        let fetchers = (0..options.fetchers)
            .map(|_| Fetcher::start_enforcing(&ca, &portal, &example.host))
            .collect::<Result<Vec<_>>>()?;
        Fetcher::await_principal(&fetchers, example.account, &user.name, true)?;
        Ok(Self {
            options,
            example,
            user,
            fetchers,
            crowd: Crowd::gather(&ca, &portal, options.simulated_clients()?)?,
            portal,
            ca,
        })
    }

    /// Also gives the portal's peak memory.
    fn measure(mut self) -> Result<(Measured, f64)> {
        let mut measured = Measured::default();
        for _ in 0..self.options.rounds {
            self.user.toggle(&self.example.group);
            self.round(&mut measured)?;
        }
        Ok((measured, self.portal.process.megabytes("VmHWM")?))
    }

    fn round(&self, measured: &mut Measured) -> Result<()> {
        let Example { account, group, .. } = &self.example;
        let (fetchers, name) = (&self.fetchers, &self.user.name);
        let (link, is_member) = (self.ca.sign_in_link(&self.user)?, self.user.is_in(group));
        self.portal.wait_for_waiters(self.options.clients.into())?;
        let (start, installed) = thread::scope(|scope| -> Result<_> {
            // Hosts may be done before the call returns.
            let watcher =
                scope.spawn(|| Fetcher::await_principal(fetchers, account, name, is_member));
            let start = Instant::now();
            self.portal.spend(&link)?;
            Ok((start, watcher.join().map_err(|_| "the watcher panicked")??))
        })?;
        let arrivals = self.crowd.await_membership(name, group, is_member)?;
        let since_start = |time: Instant| {
            let delay = time.checked_duration_since(start);
            delay.ok_or("a host had the change before the sign-in")
        };
        let mut round = Vec::new();
        for time in installed {
            measured.real.push(since_start(time)?);
            round.push(since_start(time)?);
        }
        for Arrival { at, bodies, all } in arrivals {
            measured.simulated.push(since_start(at)?);
            round.push(since_start(at)?);
            measured.most_in_bodies = measured.most_in_bodies.max(bodies);
            measured.most_with_headers = measured.most_with_headers.max(all);
        }
        let round = Samples::new(round)?;
        let [first, last] = [0, 100].map(|percent| round.percentile(percent));
        eprintln!("A round took from {first:.0?} to {last:.0?}");
        measured.firsts.push(first);
        Ok(())
    }
}

impl Measured {
    fn figures(self, series: &str, options: &Options) -> Result<[Figure; 5]> {
        let all = Samples::new([&self.real[..], &self.simulated].concat())?;
        let (real, firsts) = (Samples::new(self.real)?, Samples::new(self.firsts)?);
        let figure = |what: &str, time| Figure::milliseconds(format!("{series}: {what}"), time);
        let of_all = format!("p99 of {} clients", options.clients);
        let of_real = format!("p99 of the {} real fetchers", options.fetchers);
        Ok([
            figure("the first client, at worst", firsts.percentile(100)),
            figure("median", all.percentile(50)),
            figure(&of_all, all.percentile(99)),
            figure(&of_real, real.percentile(99)),
            figure("slowest", all.percentile(100)),
        ])
    }
}
