//! `sshca-cli opk verify` with a warm cache, beside `opkssh verify`, on the same certificate.

use crate::report::{Figure, Samples};
use crate::rig::Verifiers;
use crate::{Options, Result};

const RUNS_A_ROUND: usize = 20;
/// They fill our key cache, the page cache and the provider's compiler.
const WARM_UP_RUNS: usize = 20;
/// Three times as fast.
const TARGET_PERCENT: f64 = 33.3;

pub(super) fn run(options: &Options) -> Result<Vec<Figure>> {
    let runs = WARM_UP_RUNS + RUNS_A_ROUND * usize::from(options.rounds);
    let times = Verifiers::start()?.time(runs)?;
    let median = |side: usize| {
        let warm = times.iter().skip(WARM_UP_RUNS).map(|pair| pair[side]);
        Samples::new(warm.collect()).map(|samples| samples.percentile(50))
    };
    let (ours, theirs) = (median(0)?, median(1)?);
    let percent = 100.0 * ours.div_duration_f64(theirs);
    Ok(vec![
        Figure::milliseconds("sshca-cli opk verify, warm cache: median", ours),
        Figure::milliseconds("opkssh verify: median", theirs),
        Figure::new("Our median as a share of theirs", percent, "%").under(TARGET_PERCENT),
    ])
}
