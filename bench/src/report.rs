//! Figures, their targets, and the machine that they were taken on.

use std::time::Duration;
use std::{fmt, fs, thread};

use serde::Serialize;

use crate::Result;
use crate::rig::proc_field;

#[derive(Serialize)]
pub(crate) struct Report {
    machine: Machine,
    rows: Vec<Row>,
}

#[derive(Serialize)]
pub(crate) struct Figure {
    what: String,
    value: f64,
    unit: &'static str,
    /// The target, if the figure has one.
    under: Option<f64>,
}

/// Times of one kind, sorted, and never none.
pub(crate) struct Samples(Vec<Duration>);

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
        let (machine, rows) = (Machine::read()?, Vec::new());
        Ok(Self { machine, rows })
    }

    pub(crate) fn add(&mut self, benchmark: &'static str, figures: Vec<Figure>) {
        self.rows.extend(figures.into_iter().map(|figure| Row {
            benchmark,
            met: figure.under.map(|limit| figure.value < limit),
            figure,
        }));
    }

    pub(crate) fn all_met(&self) -> bool {
        self.rows.iter().all(|row| row.met != Some(false))
    }
}

impl Figure {
    pub(crate) fn new(what: impl Into<String>, value: f64, unit: &'static str) -> Self {
        Self {
            what: what.into(),
            value,
            unit,
            under: None,
        }
    }

    pub(crate) fn milliseconds(what: impl Into<String>, time: Duration) -> Self {
        Self::new(what, time.as_secs_f64() * 1000.0, "ms")
    }

    /// Sets the target, in the figure's unit.
    pub(crate) fn under(mut self, limit: f64) -> Self {
        self.under = Some(limit);
        self
    }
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
        for Row {
            benchmark,
            figure,
            met,
        } in &self.rows
        {
            let Figure {
                what,
                value,
                unit,
                under,
            } = figure;
            let target = under.map(|limit| format!("under {limit} {unit}"));
            let target = target.unwrap_or_default();
            let result = met.map_or("", |met| if met { "met" } else { "MISSED" });
            writeln!(
                f,
                "| {benchmark} | {what} | {value:.1} {unit} | {target} | {result} |"
            )?;
        }
        Ok(())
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
                .ends_with("| b | size | 10.0 MB | under 10 MB | MISSED |\n")
        );
    }
}
