//! One module for each benchmark.

mod idle_fetcher;
mod opk_verify;
mod revocation;

use crate::report::Figure;
use crate::{Options, Result};

pub(crate) struct Benchmark {
    pub(crate) name: &'static str,
    /// A wrong result is an error, however fast it came.
    pub(crate) run: fn(&Options) -> Result<Vec<Figure>>,
}

pub(crate) const ALL: &[Benchmark] = &[
    Benchmark {
        name: "revocation",
        run: revocation::run,
    },
    Benchmark {
        name: "idle-fetcher",
        run: idle_fetcher::run,
    },
    Benchmark {
        name: "opk-verify",
        run: opk_verify::run,
    },
];
