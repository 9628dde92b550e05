//! Signing over 32 connections, at the portal and at OpenBao's development server.

use std::time::Duration;

use crate::report::{Figure, Samples, medians};
use crate::rig::{Ca, Engine, Portal};
use crate::{Options, Result};

pub(super) const CONNECTIONS: usize = 32;
pub(super) const REQUESTS_EACH: usize = 250;
const WARM_UP_REQUESTS_EACH: usize = 25;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let ca = Ca::init()?;
    let portal = Portal::start(&ca)?;
    let (openbao, their_process) = Engine::start_openbao(&ca)?;
    let engines = [Engine::of_portal(&portal)?, openbao];
    for engine in &engines {
        engine.sign(CONNECTIONS, WARM_UP_REQUESTS_EACH)?;
    }
    let [our_time, our_p99, their_time, their_p99] = medians(options.rounds.into(), |_| {
        let [ours, theirs] = engines.each_ref().map(burst);
        let (ours, theirs) = (ours?, theirs?);
        Ok([ours[0], ours[1], theirs[0], theirs[1]])
    })?;
    let memory = [&portal.process, &their_process].map(|process| process.megabytes("VmHWM"));
    // It is killed, so the ledger has only what was committed before each answer.
    drop(portal);
    let each = WARM_UP_REQUESTS_EACH + REQUESTS_EACH * usize::from(options.rounds);
    ca.require_active(CONNECTIONS * each)?;
    ca.cli(&["audit", "verify"])?;

    let [our_memory, their_memory] = memory;
    let memory = [our_memory?, their_memory?];
    let rates = [our_time, their_time].map(rate);
    Ok(vec![
        Figure::quotient("Certificates a second, ours over OpenBao's", rates, "/s").at_least(2.0),
        Figure::ratio("p99, ours over OpenBao's", our_p99, their_p99).under(1.0),
        Figure::quotient("Peak memory, ours over OpenBao's", memory, "MB").under(0.5),
    ])
}

/// How long it took, and the p99 of its requests.
pub(super) fn burst(engine: &Engine) -> Result<[Duration; 2]> {
    let burst = engine.sign(CONNECTIONS, REQUESTS_EACH)?;
    Ok([burst.time, Samples::new(burst.latencies)?.percentile(99)])
}

pub(super) fn rate(time_of_burst: Duration) -> f64 {
    (CONNECTIONS * REQUESTS_EACH) as f64 / time_of_burst.as_secs_f64()
}
