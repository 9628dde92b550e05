//! Figures, their targets, and the machine that they were taken on.

mod figure;
mod samples;

use std::collections::BTreeMap;
use std::{fmt, fs, thread};

use serde::Serialize;

pub(crate) use self::figure::Figure;
pub(crate) use self::samples::{Samples, medians};
use crate::Result;
use crate::rig::proc_field;

#[derive(Serialize)]
pub(crate) struct Report {
    machine: Machine,
    rows: Vec<Row>,
    /// Why each benchmark that gave no figures failed.
    failures: BTreeMap<&'static str, String>,
}

#[derive(Serialize)]
struct Row {
    benchmark: &'static str,
    #[serde(flatten)]
    figure: Figure,
    met: Option<bool>,
}

#[derive(Serialize)]
struct Machine {
    processor: String,
    cores: usize,
    memory_gib: u64,
    kernel: String,
    /// Over the minute before the run, to show whether other work shared the machine.
    load: f64,
    build: &'static str,
}

impl Report {
    pub(crate) fn begin() -> Result<Self> {
        Ok(Self {
            machine: Machine::read()?,
            rows: Vec::new(),
            failures: BTreeMap::new(),
        })
    }

    pub(crate) fn add(&mut self, benchmark: &'static str, figures: Vec<Figure>) {
        self.rows.extend(figures.into_iter().map(|figure| Row {
            benchmark,
            met: figure.met(),
            figure,
        }));
    }

    pub(crate) fn add_failure(&mut self, benchmark: &'static str, error: String) {
        self.failures.insert(benchmark, error);
    }

    pub(crate) fn all_met(&self) -> bool {
        self.failures.is_empty() && self.rows.iter().all(|row| row.met != Some(false))
    }
}

impl Machine {
    fn read() -> Result<Self> {
        let load = fs::read_to_string("/proc/loadavg")?;
        let memory = proc_field("/proc/meminfo", "MemTotal")?;
        let kernel = fs::read_to_string("/proc/sys/kernel/osrelease")?;
        Ok(Self {
            // Only x86 has this field.
            processor: proc_field("/proc/cpuinfo", "model name")
                .unwrap_or_else(|_| std::env::consts::ARCH.to_owned()),
            cores: thread::available_parallelism()?.get(),
            memory_gib: memory.trim_end_matches(" kB").parse::<u64>()? >> 20,
            kernel: kernel.trim().to_owned(),
            load: load.split(' ').next().unwrap_or_default().parse()?,
            build: if cfg!(debug_assertions) {
                "debug"
            } else {
                "release"
            },
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Machine {
            processor,
            cores,
            memory_gib,
            kernel,
            load,
            build,
        } = &self.machine;
        writeln!(
            f,
            "{processor}, {cores} cores, {memory_gib} GiB, Linux {kernel}"
        )?;
        writeln!(f, "A {build} build; the load was {load:.2} at the start\n")?;
        writeln!(f, "| Benchmark | Figure | Measured | Target | Result |")?;
        writeln!(f, "|---|---|---|---|---|")?;
        let mut previous = "";
        for row in &self.rows {
            let name = match std::mem::replace(&mut previous, row.benchmark) {
                same if same == row.benchmark => String::new(),
                _ => format!(" `{}`", row.benchmark),
            };
            let result = row
                .met
                .map_or("", |met| if met { "Met" } else { "**Missed**" });
            writeln!(f, "|{name} | {} | {result} |", row.figure)?;
        }
        for (name, error) in &self.failures {
            let error = error.lines().next().unwrap_or_default().replace('|', "\\|");
            writeln!(f, "| `{name}` | {error} | | | **Failed** |")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_figure_at_its_limit_fails_the_run() {
        let mut report = Report::begin().unwrap();
        let size = |value| Figure::new("size", value, "MB");
        report.add("a", vec![size(9.9).under(10.0), size(99.0)]);
        assert!(report.all_met());
        report.add("b", vec![size(10.0).under(10.0)]);
        assert!(!report.all_met());
        assert!(
            report
                .to_string()
                .ends_with("| `b` | size | 10.0 MB | Under 10 MB | **Missed** |\n")
        );
    }

    #[test]
    fn a_failed_benchmark_fails_the_run_and_leaves_the_others() {
        let mut report = Report::begin().unwrap();
        report.add_failure("a", "wrong rows".to_owned());
        let rate = |ours| Figure::quotient("rate", [ours, 2.0], "/s").at_least(2.0);
        assert_eq!(
            [rate(3.9).met(), rate(4.0).met()],
            [Some(false), Some(true)]
        );
        report.add("b", vec![rate(4.0)]);
        assert!(!report.all_met());
        let text = report.to_string();
        assert!(text.contains("| `a` | wrong rows | | | **Failed** |"));
        assert!(text.contains("| `b` | rate | 2.00 × (4.00 /s, 2.00 /s) | At least 2 × | Met |"));
    }
}
