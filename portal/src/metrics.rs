//! Prometheus metrics. Every label comes from a fixed set.

use std::{fmt, time::Duration};

use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

use crate::{
    history::metrics::HistoryMetrics, policy_metrics::PolicyMetrics, scim::metrics::ScimMetrics,
};

type Labels<const N: usize> = [(&'static str, &'static str); N];

type RequestLabels = (Labels<2>, [(&'static str, u16); 1]);

/// Clones count together.
#[derive(Clone)]
pub(crate) struct Metrics {
    pub(crate) connections: Gauge,
    pub(crate) healthy: Gauge,
    pub(crate) bundle_version: Gauge,
    pub(crate) bundle_signed_at: Gauge,
    pub(crate) unconfirmed_rollback: Gauge,
    pub(crate) webhooks_failing: Gauge,
    pub(crate) policy: PolicyMetrics,
    pub(crate) scim: ScimMetrics,
    pub(crate) history: HistoryMetrics,
    events: Family<Labels<2>, Counter>,
    requests: Family<RequestLabels, Counter>,
    durations: Family<Labels<1>, Histogram>,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            connections: Gauge::default(),
            healthy: Gauge::default(),
            bundle_version: Gauge::default(),
            bundle_signed_at: Gauge::default(),
            unconfirmed_rollback: Gauge::default(),
            webhooks_failing: Gauge::default(),
            policy: PolicyMetrics::default(),
            scim: ScimMetrics::default(),
            history: HistoryMetrics::default(),
            events: Family::default(),
            requests: Family::default(),
            durations: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.001, 4.0, 8))
            }),
        }
    }
}

impl Metrics {
    /// Adds one to `sshca_portal_events_total{event, outcome}`.
    pub(crate) fn count(&self, event: &'static str, outcome: &'static str) {
        let labels = [("event", event), ("outcome", outcome)];
        self.events.get_or_create(&labels).inc();
    }

    pub(crate) fn count_signing<T>(&self, outcome: &Result<T, sshca_authority::Error>) {
        let word = match outcome {
            Ok(_) => "done",
            Err(sshca_authority::Error::Refused(_)) => "refused",
            Err(_) => "failed",
        };
        self.count("signing", word);
    }

    pub(crate) fn count_request(
        &self,
        method: &'static str,
        route: &'static str,
        status: u16,
        duration: Duration,
    ) {
        let labels = ([("method", method), ("route", route)], [("status", status)]);
        self.requests.get_or_create(&labels).inc();
        let durations = self.durations.get_or_create(&[("route", route)]);
        durations.observe(duration.as_secs_f64());
    }

    /// In the OpenMetrics text format.
    pub(crate) fn text(&self) -> Result<String, fmt::Error> {
        let mut registry = Registry::with_prefix("sshca_portal");
        for (name, help, gauge) in [
            ("connections", "Open connections", &self.connections),
            ("healthy", "1 while /healthz says ok", &self.healthy),
            ("bundle_version", "The bundle served", &self.bundle_version),
            (
                "bundle_signed_timestamp_seconds",
                "When that bundle was signed",
                &self.bundle_signed_at,
            ),
            (
                "unconfirmed_rollback",
                "1 from when the ledger went back in time until `sshca-cli confirm-recovery`",
                &self.unconfirmed_rollback,
            ),
            (
                "webhooks_failing",
                "Webhooks that cannot deliver, or gave up a message in the last day",
                &self.webhooks_failing,
            ),
        ] {
            registry.register(name, help, gauge.clone());
        }
        self.policy.register(&mut registry);
        self.scim.register(&mut registry);
        self.history.register(&mut registry);
        registry.register("events", "What the portal did", self.events.clone());
        registry.register("requests", "Requests answered", self.requests.clone());
        registry.register(
            "request_duration_seconds",
            "From a request's headers to its answer",
            self.durations.clone(),
        );
        let mut text = String::new();
        encode(&mut text, &registry)?;
        Ok(text)
    }
}
