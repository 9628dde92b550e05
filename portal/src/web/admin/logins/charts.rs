//! The charts of a search: one for each kind of entry that it asks for.

use std::time::Duration;

use sshca_authority::{Actor, HistoryCount, HistoryFilter};
use sshca_formats::{
    history::EventKind,
    time::{DAY, format_duration},
};

use crate::{
    app::App,
    history,
    web::{admin::chart::Chart, moment::Moment},
};

const BARS: u64 = 32;
/// For a search that does not say since when.
const DEFAULT_PERIOD: u64 = 30 * DAY;
/// The list is worth showing without them.
const PATIENCE: Duration = Duration::from_secs(2);

type Series = (EventKind, &'static str, fn(&HistoryCount) -> u64);

const SERIES: [Series; 3] = [
    (EventKind::Login, "Logins", |it| it.logins),
    (EventKind::Sudo, "Uses of sudo", |it| it.sudo),
    (EventKind::Refusal, "Refusals", |it| it.refusals),
];

/// It has no charts if the entries could not be counted, and then the caption says so.
pub(super) struct Charts {
    pub(super) charts: Vec<Chart>,
    pub(super) caption: String,
}

impl Charts {
    /// `newest` is the time of the first entry in the list, whose host's clock may be ahead.
    pub(super) async fn of(
        app: &App,
        actor: &Actor,
        filter: &HistoryFilter,
        newest: u64,
    ) -> Option<Self> {
        let now = sshca_system::now().max(newest);
        let until = filter.until.unwrap_or(now).min(now);
        let since = (filter.since).unwrap_or(until.saturating_sub(DEFAULT_PERIOD));
        if since > until || filter.kinds == [EventKind::Gap] {
            return None;
        }
        let asked = filter.clone();
        let counts = history::read_within(PATIENCE, app, actor, move |history| {
            history.counts(&asked, (since, until), BARS)
        });
        let counts = counts.await.unwrap_or_else(|cause| {
            tracing::warn!(%cause, "a search of the login history has no chart");
            Vec::new()
        });
        Some(Self::draw(&counts, &filter.kinds, (since, until)))
    }

    fn draw(counts: &[HistoryCount], kinds: &[EventKind], (since, until): (u64, u64)) -> Self {
        let Some(first) = counts.first() else {
            return Self {
                charts: Vec::new(),
                caption: "This search is too large to count. Choose a shorter period.".to_owned(),
            };
        };
        let step = counts.get(1).map(|it| it.start - first.start);
        let each = step.map(|step| format_duration(Duration::from_secs(step)));
        let each = each.map(|each| format!(" Each bar is {each}."));
        let wanted = SERIES.iter().filter(|(kind, ..)| kinds.contains(kind));
        let charts = wanted.map(|(kind, title, count)| {
            let counts = Vec::from_iter(counts.iter().map(|it| (it.start.max(since), count(it))));
            Chart::in_steps(kind.name(), (*title).to_owned(), &counts, step.unwrap_or(1))
        });
        Self {
            charts: charts.collect(),
            caption: format!(
                "From {} to {}.{} A login counts when it opened.",
                Moment(first.start.max(since)),
                Moment(until),
                each.unwrap_or_default()
            ),
        }
    }

    /// For the table that stands in for the pictures: each bar's start, with every chart's count.
    pub(super) fn rows(&self) -> Vec<(&str, Vec<u64>)> {
        let bars = self.charts.iter().take(1).flat_map(|chart| &chart.bars);
        let counts = |index: usize| {
            let bars = self.charts.iter().filter_map(|it| it.bars.get(index));
            bars.map(|bar| bar.count).collect()
        };
        Vec::from_iter(
            bars.enumerate()
                .map(|(index, bar)| (&*bar.start, counts(index))),
        )
    }
}
