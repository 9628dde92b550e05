//! Medians and percentiles.

use std::time::Duration;

use crate::Result;

/// Times of one kind, sorted, and never none.
pub(crate) struct Samples(Vec<Duration>);

/// The median of each time that `run` gives. Rivals that are timed in one run take turns.
pub(crate) fn medians<const N: usize>(
    runs: u64,
    run: impl FnMut(u64) -> Result<[Duration; N]>,
) -> Result<[Duration; N]> {
    let runs: Vec<_> = (0..runs).map(run).collect::<Result<_>>()?;
    let mut medians = [Duration::ZERO; N];
    for (kind, median) in medians.iter_mut().enumerate() {
        *median = Samples::new(runs.iter().map(|run| run[kind]).collect())?.percentile(50);
    }
    Ok(medians)
}

impl Samples {
    pub(crate) fn new(mut times: Vec<Duration>) -> Result<Self> {
        if times.is_empty() {
            return Err("nothing was measured".into());
        }
        times.sort_unstable();
        Ok(Self(times))
    }

    /// By nearest rank, so it is a time that was really seen.
    pub(crate) fn percentile(&self, percent: usize) -> Duration {
        let count = self.0.len();
        self.0[(count * percent).div_ceil(100).clamp(1, count) - 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_go_by_nearest_rank() {
        let samples = Samples::new((1..=150).rev().map(Duration::from_secs).collect()).unwrap();
        let ranks = [0, 50, 99, 100].map(|percent| samples.percentile(percent).as_secs());
        assert_eq!(ranks, [1, 75, 149, 150]);
        assert!(Samples::new(Vec::new()).is_err());
    }
}
