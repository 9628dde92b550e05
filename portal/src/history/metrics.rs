//! The metrics of the login history. They are counts, since anybody may read `/metrics`.

use prometheus_client::{
    metrics::{counter::Counter, family::Family, gauge::Gauge},
    registry::Registry,
};

use super::read_for_portal;
use crate::app::App;

/// Clones count together.
#[derive(Clone, Default)]
pub(crate) struct HistoryMetrics {
    pub(super) stored: Counter,
    pub(super) dropped: Counter,
    pub(super) not_in_syslog: Counter,
    pub(super) failing: Gauge,
    open_logins: Gauge,
    unknown_hosts: Family<[(&'static str, &'static str); 1], Gauge>,
}

impl HistoryMetrics {
    pub(crate) async fn refresh(&self, app: &App) {
        let read = read_for_portal(app, |history| {
            Ok((history.count_open()?, history.coverage(None, 0)?))
        });
        let Ok((open, hosts)) = read.await else {
            return;
        };
        self.open_logins.set(open.cast_signed());
        for (why, count) in [
            ("silent", hosts.silent),
            ("incomplete", hosts.incomplete),
            ("never-reported", hosts.never_reported),
        ] {
            let gauge = self.unknown_hosts.get_or_create(&[("why", why)]);
            gauge.set(count.cast_signed());
        }
    }

    pub(crate) fn register(&self, registry: &mut Registry) {
        let history = registry.sub_registry_with_prefix("history");
        for (name, help, counter) in [
            ("entries", "Entries stored by this portal", &self.stored),
            (
                "dropped",
                "Events that were over their host's daily limit",
                &self.dropped,
            ),
            (
                "syslog_missed",
                "Entries that syslog did not take",
                &self.not_in_syslog,
            ),
        ] {
            history.register(name, help, counter.clone());
        }
        history.register(
            "failing",
            "1 if the last uploads could not be stored",
            self.failing.clone(),
        );
        history.register("open_logins", "Open logins", self.open_logins.clone());
        history.register(
            "unknown_hosts",
            "Registered hosts whose logins are not all known",
            self.unknown_hosts.clone(),
        );
    }
}
