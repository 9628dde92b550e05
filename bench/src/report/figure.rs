//! One measured value and its target.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

#[derive(Serialize)]
pub(crate) struct Figure {
    what: String,
    value: f64,
    unit: &'static str,
    /// For a ratio: what was divided by what.
    parts: Option<([f64; 2], &'static str)>,
    /// In the figure's unit.
    target: Option<Target>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Target {
    Under(f64),
    AtMost(f64),
    AtLeast(f64),
}

impl Figure {
    pub(crate) fn new(what: impl Into<String>, value: f64, unit: &'static str) -> Self {
        Self {
            what: what.into(),
            value,
            unit,
            parts: None,
            target: None,
        }
    }

    pub(crate) fn milliseconds(what: impl Into<String>, time: Duration) -> Self {
        Self::new(what, time.as_secs_f64() * 1000.0, "ms")
    }

    pub(crate) fn quotient(what: &str, parts: [f64; 2], unit: &'static str) -> Self {
        Self {
            parts: Some((parts, unit)),
            ..Self::new(what, parts[0] / parts[1], "×")
        }
    }

    pub(crate) fn ratio(what: &str, time: Duration, over: Duration) -> Self {
        Self::quotient(what, [time, over].map(|it| it.as_secs_f64() * 1000.0), "ms")
    }

    pub(crate) fn share(what: &str, part: Duration, whole: Duration) -> Self {
        let ratio = Self::ratio(what, part, whole);
        Self {
            value: ratio.value * 100.0,
            unit: "%",
            ..ratio
        }
    }

    pub(crate) fn under(self, limit: f64) -> Self {
        self.aiming(Target::Under(limit))
    }

    pub(crate) fn at_most(self, limit: f64) -> Self {
        self.aiming(Target::AtMost(limit))
    }

    pub(crate) fn at_least(self, limit: f64) -> Self {
        self.aiming(Target::AtLeast(limit))
    }

    pub(super) fn met(&self) -> Option<bool> {
        self.target.map(|target| match target {
            Target::Under(limit) => self.value < limit,
            Target::AtMost(limit) => self.value <= limit,
            Target::AtLeast(limit) => self.value >= limit,
        })
    }

    fn aiming(mut self, target: Target) -> Self {
        self.target = Some(target);
        self
    }
}

/// Three cells of a Markdown table.
impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = self.unit;
        write!(f, "{} | {} {unit}", self.what, rounded(self.value))?;
        if let Some((parts, unit)) = self.parts {
            let [first, second] = parts.map(rounded);
            write!(f, " ({first} {unit}, {second} {unit})")?;
        }
        match self.target {
            Some(Target::Under(limit)) => write!(f, " | Under {limit} {unit}"),
            Some(Target::AtMost(limit)) => write!(f, " | At most {limit} {unit}"),
            Some(Target::AtLeast(limit)) => write!(f, " | At least {limit} {unit}"),
            None => write!(f, " |"),
        }
    }
}

fn rounded(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$}")
}
