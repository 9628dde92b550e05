//! The geometry of a bar chart over time, for the SVG in admin/chart.html.

use sshca_formats::time::DAY;

use crate::web::moment::Moment;

const LEFT: u64 = 42;
const WIDTH: u64 = 360;
const BASELINE: u64 = 148;
const HEIGHT: u64 = 140;
/// So that one certificate shows beside thousands.
const LEAST_HEIGHT: u64 = 2;

pub(super) struct Chart {
    pub(super) name: &'static str,
    pub(super) title: String,
    pub(super) total: u64,
    /// What is read out in place of the picture.
    pub(super) summary: String,
    /// Each line's y, and the count that it stands for.
    pub(super) grid: [(u64, u64); 3],
    pub(super) bars: Vec<Bar>,
    pub(super) bar_width: u64,
}

pub(super) struct Bar {
    pub(super) start: String,
    pub(super) count: u64,
    pub(super) x: u64,
    pub(super) y: u64,
    pub(super) height: u64,
}

impl Chart {
    pub(super) fn new(name: &'static str, title: String, days: &[(u64, u64)]) -> Self {
        Self::in_steps(name, title, days, DAY)
    }

    /// Each count is of `step` seconds, from the time beside it.
    pub(super) fn in_steps(
        name: &'static str,
        title: String,
        counts: &[(u64, u64)],
        step: u64,
    ) -> Self {
        let label = |start| match step % DAY {
            0 => Moment(start).day(),
            _ => Moment(start).to_string().replace(" UTC", ""),
        };
        let total = counts.iter().map(|(_, count)| count).sum();
        let (busiest, most) = (counts.iter().copied())
            .max_by_key(|(_, count)| *count)
            .unwrap_or_default();
        let top = round_up(most);
        let bars = counts.iter().zip(0..).map(|(&(start, count), position)| {
            let height = (count.saturating_mul(HEIGHT) / top).max(LEAST_HEIGHT);
            Bar {
                start: label(start),
                count,
                x: LEFT + position * WIDTH / counts.len() as u64,
                y: BASELINE - height,
                height,
            }
        });
        let summary = match total {
            0 => format!("{title}: none."),
            _ => format!(
                "{title}: {total}. The busiest {} {}, with {most}.",
                if step == DAY {
                    "day is"
                } else {
                    "period starts at"
                },
                label(busiest)
            ),
        };
        Self {
            name,
            title,
            total,
            summary,
            grid: [0, 1, 2].map(|half| (BASELINE - half * HEIGHT / 2, top / 2 * half)),
            bars: bars.collect(),
            bar_width: (WIDTH * 4 / 5 / counts.len().max(1) as u64).max(1),
        }
    }
}

/// A round, even number that is at least `count`.
fn round_up(count: u64) -> u64 {
    let step = 10_u64.pow(count.max(1).ilog10()).max(2);
    count.max(1).div_ceil(step).saturating_mul(step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_are_scaled_to_a_round_top() {
        assert_eq!([0, 3, 10, 11, 4321].map(round_up), [2, 4, 10, 20, 5000]);
        let chart = Chart::new("", "Issued".into(), &[(0, 1), (86_400, 1000), (0, 500)]);
        let heights: Vec<_> = chart.bars.iter().map(|bar| bar.height).collect();
        assert_eq!(heights, [LEAST_HEIGHT, HEIGHT, HEIGHT / 2]);
        assert_eq!(
            chart.summary,
            "Issued: 1501. The busiest day is 1970-01-02, with 1000."
        );
    }
}
