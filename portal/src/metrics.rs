//! Prometheus metrics. Every label comes from a fixed set.

use prometheus_client::metrics::{counter::Counter, family::Family};

#[derive(Clone, Default)]
pub(crate) struct Metrics {
    events: Family<[(&'static str, &'static str); 2], Counter>,
}

impl Metrics {
    /// Adds one to `sshca_portal_events_total{event, outcome}`.
    pub(crate) fn count(&self, event: &'static str, outcome: &'static str) {
        let labels = [("event", event), ("outcome", outcome)];
        self.events.get_or_create(&labels).inc();
    }
}
