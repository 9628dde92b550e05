//! The metrics of the access policy. They are counts, since anybody may read `/metrics`.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use prometheus_client::{
    metrics::{family::Family, gauge::Gauge},
    registry::Registry,
};
use sshca_authority::{Policies, PolicySummary};
use tokio::{sync::Mutex, time::timeout};

use crate::app::App;

/// However often strangers ask, the ledger is read no more often than this.
const FRESH_FOR: Duration = Duration::from_secs(2);

/// A scrape gets the earlier figures rather than none.
const PATIENCE: Duration = Duration::from_secs(1);

/// Clones count together.
#[derive(Clone, Default)]
pub(crate) struct PolicyMetrics {
    version: Gauge,
    withheld: Gauge,
    hosts: Family<[(&'static str, &'static str); 1], Gauge>,
    hosts_behind: Gauge,
    hosts_with_account_problems: Gauge,
    certificates_without_owner: Gauge,
    read_at: Arc<Mutex<Option<Instant>>>,
}

impl PolicyMetrics {
    pub(crate) async fn refresh(&self, app: &App) {
        let Ok(mut read_at) = self.read_at.try_lock() else {
            return;
        };
        if read_at.is_some_and(|at| at.elapsed() < FRESH_FOR) {
            return;
        }
        *read_at = Some(Instant::now());
        if let Ok(Ok(summary)) = timeout(PATIENCE, app.read(|ca| Policies::of(ca).summary())).await
        {
            self.set(&summary);
        }
        let _ = timeout(PATIENCE, app.metrics.scim.refresh(app)).await;
        let _ = timeout(PATIENCE, app.metrics.history.refresh(app)).await;
    }

    pub(crate) fn register(&self, registry: &mut Registry) {
        for (name, help, gauge) in [
            (
                "policy_version",
                "The access policy's version, or 0 for none",
                &self.version,
            ),
            (
                "policy_withheld",
                "1 while hosts get no change of the policy",
                &self.withheld,
            ),
            (
                "policy_hosts_behind",
                "Hosts that lack the newest policy, or report a problem with it",
                &self.hosts_behind,
            ),
            (
                "policy_hosts_with_account_problems",
                "Hosts that skipped a person, or report another problem with the accounts that they make",
                &self.hosts_with_account_problems,
            ),
            (
                "certificates_without_owner",
                "Active user certificates that a host which enforces the policy refuses",
                &self.certificates_without_owner,
            ),
        ] {
            registry.register(name, help, gauge.clone());
        }
        registry.register(
            "policy_hosts",
            "Registered hosts, by what they do with the policy",
            self.hosts.clone(),
        );
    }

    fn set(&self, summary: &PolicySummary) {
        let hosts = summary.hosts;
        self.version.set(summary.version.unwrap_or(0).cast_signed());
        self.withheld.set(summary.problem.is_some().into());
        self.hosts_behind.set(hosts.behind.cast_signed());
        self.hosts_with_account_problems
            .set(hosts.with_account_problems.cast_signed());
        self.certificates_without_owner
            .set(summary.certificates_without_owner.cast_signed());
        for (mode, count) in [
            ("enforce", hosts.enforcing),
            ("observe", hosts.observing),
            ("none", hosts.without),
        ] {
            self.hosts
                .get_or_create(&[("mode", mode)])
                .set(count.cast_signed());
        }
    }
}
