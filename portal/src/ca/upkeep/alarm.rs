//! Making it loud that the ledger went back in time, whichever program noticed it.

use sshca_authority::{Authority, Error, Recovery};

use crate::metrics::Metrics;

/// Logs the report when it appears or grows, and keeps its metric.
#[derive(Default)]
pub(super) struct RollbackAlarm {
    logged: Option<String>,
}

impl RollbackAlarm {
    pub(super) fn update(&mut self, ca: &Authority, metrics: &Metrics) -> Result<(), Error> {
        let report = Recovery::of(ca).report()?;
        metrics.unconfirmed_rollback.set(report.is_some().into());
        let Some(report) = report else {
            self.logged = None;
            return Ok(());
        };
        let (recovered, not_recovered) = (report.recovered(), report.not_recovered().join(". "));
        let said = Some(format!("{}{recovered}{not_recovered}", report.noticed_at));
        if said != self.logged {
            let next_step = "read `sshca-cli status`, then run `sshca-cli confirm-recovery`";
            tracing::error!(recovered, not_recovered, next_step, "{}", report.summary());
            self.logged = said;
        }
        Ok(())
    }
}
