//! Signing and delivery with the ledger in PostgreSQL.

use super::portal_sign::{self, CONNECTIONS, REQUESTS_EACH};
use super::revocation::{Fleet, WIDER_TARGET_MS};
use crate::report::{Figure, medians};
use crate::rig::{Ca, Engine, Portal};
use crate::{Options, Result};

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let mut figures = signing(options)?;
    let ca = Ca::init_on_postgres()?;
    let fleet = Fleet::gather(options, &ca, Portal::start(&ca)?)?;
    figures.extend(fleet.by_api("By API", WIDER_TARGET_MS)?);
    figures.extend(fleet.by_cli(WIDER_TARGET_MS)?);
    figures.push(fleet.peak_memory()?);
    Ok(figures)
}

fn signing(options: &Options) -> Result<Vec<Figure>> {
    let ca = Ca::init_on_postgres()?;
    let portal = Portal::start(&ca)?;
    let engine = Engine::of_portal(&portal)?;
    let mut times = Vec::new();
    let [time, p99] = medians(options.rounds.into(), |_| {
        portal_sign::burst(&engine).inspect(|[time, _]| times.push(*time))
    })?;
    let (first, last) = times
        .first()
        .zip(times.last())
        .ok_or("no burst was timed")?;
    drop(portal);
    ca.require_active(CONNECTIONS * REQUESTS_EACH * usize::from(options.rounds))?;
    ca.cli(&["audit", "verify"])?;
    Ok(vec![
        Figure::new(
            "Signing: certificates a second",
            portal_sign::rate(time),
            "/s",
        )
        .at_least(3000.0),
        Figure::milliseconds("Signing: p99", p99),
        Figure::ratio(
            "Signing: the last burst's time over the first's",
            *last,
            *first,
        ),
    ])
}
