//! The memory of a `krl-fetcher run` that has installed some bundles and waits for the next.

use crate::report::Figure;
use crate::rig::{Ca, Fetcher, Portal};
use crate::{Options, Result};

const TARGET_MB: f64 = 10.0;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let ca = Ca::init()?;
    let portal = Portal::start(&ca)?;
    let fetchers = [Fetcher::start(&ca, &portal, "idle")?];
    for round in 0..options.rounds {
        let certificate = ca.sign(&format!("user{round}"))?;
        portal.wait_for_waiters(1)?;
        portal.revoke(&certificate)?;
        Fetcher::await_revocation(&fetchers, &certificate)?;
    }
    portal.wait_for_waiters(1)?;
    let [fetcher] = &fetchers;
    let size = |what, field| -> Result<Figure> {
        Ok(Figure::new(what, fetcher.process.megabytes(field)?, "MB"))
    };
    Ok(vec![
        size("Resident memory", "VmRSS")?.under(TARGET_MB),
        size("Of that, heap and stacks", "RssAnon")?,
    ])
}
