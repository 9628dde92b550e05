//! Measures the programs against their targets. See docs/reference/performance.md.

mod benchmarks;
mod report;
mod rig;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use clap::builder::PossibleValuesParser;
use clap::value_parser;

use crate::report::Report;
use crate::rig::OldCa;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Measure sshca on loopback; exit 1 if a target is missed or a benchmark fails
#[derive(Parser)]
#[command(name = "sshca-bench")]
struct Options {
    /// Run only these benchmarks
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = names())]
    only: Vec<String>,
    /// How many clients wait for a revocation or a policy, the real fetchers included
    #[arg(long, default_value_t = 10_000, value_parser = value_parser!(u16).range(1..=19_000))]
    clients: u16,
    /// How many of them are real `krl-fetcher run` processes
    #[arg(long, default_value_t = 20, value_parser = value_parser!(u16).range(1..=1000))]
    fetchers: u16,
    /// How often each measured step is repeated
    #[arg(long, default_value_t = 5, value_parser = value_parser!(u16).range(1..=1000))]
    rounds: u16,
    /// The size of the policy benchmarks: each team has 50 users, 5 rules and 250 hosts
    #[arg(long, default_value_t = 200, value_parser = value_parser!(u16).range(10..=1000))]
    teams: u16,
    /// How many entries the login history has before it is measured
    #[arg(long, default_value_t = 10_000_000, value_parser = value_parser!(u64).range(2_000_000..=100_000_000))]
    events: u64,
    /// Measure the programs in this directory [default: those beside this one]
    #[arg(long, value_name = "DIR")]
    programs: Option<PathBuf>,
    #[command(flatten)]
    old_ca: OldCa,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl Options {
    fn simulated_clients(&self) -> Result<usize> {
        let count = self.clients.checked_sub(self.fetchers);
        Ok(count
            .ok_or("--fetchers cannot be more than --clients")?
            .into())
    }
}

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(benchmarks::ALL.iter().map(|benchmark| benchmark.name))
}

fn run(options: &Options) -> Result<bool> {
    let _installed = rig::install_programs(options.programs.as_deref())?;
    let mut report = Report::begin()?;
    for benchmark in benchmarks::ALL {
        let name = benchmark.name;
        if options.only.is_empty() || options.only.iter().any(|only| only == name) {
            eprintln!("Running {name}");
            let start = Instant::now();
            match (benchmark.run)(options) {
                Ok(figures) => report.add(name, figures),
                Err(error) => {
                    eprintln!("error: {name}: {error}");
                    report.add_failure(name, error.to_string());
                }
            }
            eprintln!("{name} took {:.1?}", start.elapsed());
        }
    }
    if options.json {
        println!("{}", serde_json::to_string_pretty(&report)?);
    } else {
        print!("{report}");
    }
    Ok(report.all_met())
}
