//! What a host is sent: for one revocation, and in an hour of a large CA's ordinary life.

use std::thread;
use std::time::{Duration, Instant};

use crate::report::Figure;
use crate::rig::{Ca, Edition, Fetcher, History, Meter, OldCa, Portal};
use crate::{Options, Result};

/// As many certificates as these users would have had after five days.
const YOUNG: History = History {
    ended: 4 * OldCa::HISTORY.users,
    users: OldCa::HISTORY.users,
};
/// 10,000 users, once a day each.
const RENEWAL_EVERY: Duration = Duration::from_millis(8640);
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// The portal gathers renewals for half a minute.
const LONGEST_SILENCE: Duration = Duration::from_secs(90);

/// A real fetcher behind a meter.
struct Watched {
    fetcher: Fetcher,
    meter: Meter,
    version: u64,
    /// The time and the meter's count at each bundle that it has installed.
    installs: Vec<(Instant, u64)>,
}

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let (old, young) = (options.old_ca.get()?, &Ca::init()?.with_history(YOUNG)?);
    let portals = [Portal::start(old)?, Portal::start(young)?];
    let mut figures = one_revocation(old, &portals[0], options.rounds)?;

    let with_tls = Portal::start_with_tls(old)?;
    let mut hosts = [
        Watched::start(old, &portals[0])?,
        Watched::start(young, &portals[1])?,
        Watched::start(old, &with_tls)?,
    ];
    renew_until(&[old, young], &mut hosts, 2 * usize::from(options.rounds))?;
    let [old, young, with_tls] = hosts.each_ref().map(Watched::kilobytes_an_hour);
    figures.extend([
        Figure::new("A host's hour", old, "kB").under(300.0),
        Figure::quotient("A host's hour: old CA over young", [old, young], "kB").at_most(1.1),
        Figure::new("A host's hour with TLS", with_tls, "kB"),
    ]);
    Ok(figures)
}

fn one_revocation(ca: &Ca, portal: &Portal, rounds: u16) -> Result<Vec<Figure>> {
    let (mut held, whole) = portal.bundle_after(&Edition::default(), &ca.pin)?;
    let mut largest = 0;
    for _ in 0..rounds {
        // Their serial lies among the others in both lists.
        let user = OldCa::HISTORY.some_user()?;
        ca.cli(&[
            "revoke",
            "--user",
            &History::user(user),
            "--label",
            "laptop",
        ])?;
        let (next, bytes) = portal.bundle_after(&held, &ca.pin)?;
        if next.contents.revoked == held.contents.revoked {
            return Err("the next bundle revokes nothing more".into());
        }
        (held, largest) = (next, largest.max(bytes));
        History::renew(ca, user)?;
    }
    let kilobytes = |what, bytes| Figure::new(what, bytes as f64 / 1000.0, "kB");
    Ok(vec![
        kilobytes("The body for one revocation, at most", largest).under(2.0),
        kilobytes("The whole bundle, compressed", whole),
    ])
}

/// Until each host has been watched from one bundle through `bundles` more.
fn renew_until(cas: &[&Ca], hosts: &mut [Watched], bundles: usize) -> Result<()> {
    let start = Instant::now();
    let mut due = start;
    while hosts.iter().any(|host| host.installs.len() <= bundles) {
        if Instant::now() >= due {
            due += RENEWAL_EVERY;
            for ca in cas {
                History::renew(ca, OldCa::HISTORY.some_user()?)?;
            }
        }
        for host in &mut *hosts {
            host.look()?;
            if host.installs.last().map_or(start, |last| last.0).elapsed() > LONGEST_SILENCE {
                return Err("a fetcher installs no new bundle".into());
            }
        }
        thread::sleep(LOOK_EVERY);
    }
    Ok(())
}

impl Watched {
    fn start(ca: &Ca, portal: &Portal) -> Result<Self> {
        let meter = Meter::before(portal)?;
        let fetcher = Fetcher::start_behind(ca, portal, &meter)?;
        Ok(Self {
            version: fetcher.version()?,
            fetcher,
            meter,
            installs: Vec::new(),
        })
    }

    fn look(&mut self) -> Result<()> {
        let version = self.fetcher.version()?;
        if version != self.version {
            self.version = version;
            self.installs.push((Instant::now(), self.meter.bytes()));
        }
        Ok(())
    }

    fn kilobytes_an_hour(&self) -> f64 {
        let (first, last) = (self.installs[0], self.installs[self.installs.len() - 1]);
        (last.1 - first.1) as f64 / 1000.0 * 3600.0 / (last.0 - first.0).as_secs_f64()
    }
}
