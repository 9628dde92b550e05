//! The memory of a `krl-fetcher run` that has installed some bundles and waits for the next,
//! together with its network process.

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
    let (root, root_heap) = (
        fetcher.process.megabytes("VmRSS")?,
        fetcher.process.megabytes("RssAnon")?,
    );
    let fields = ["Rss", "Anonymous", "Private_Clean", "Private_Dirty"];
    let [network, network_heap, clean, dirty] = fetcher.process.megabytes_of_child(fields)?;
    Ok(vec![
        // The two share the pages of the program and of the C library, which count once here.
        Figure::new("Resident memory", root + clean + dirty, "MB").under(TARGET_MB),
        Figure::new("Of that, heap and stacks", root_heap + network_heap, "MB"),
        Figure::new("With shared pages counted twice", root + network, "MB"),
    ])
}
