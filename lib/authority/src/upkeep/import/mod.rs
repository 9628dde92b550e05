//! Moving in: the certificates, KRLs and records of a CA that ran elsewhere.
//!
//! Each import can be repeated, and they can come in any order.

pub(crate) mod certificates;
pub(crate) mod llng;
mod llng_serial;

mod krl;
mod records;
mod room;

use serde::Serialize;
use sshca_formats::json::decimal;

use crate::{
    ca::{audit::Event, authority::Authority},
    model::{Actor, Result},
    store::Transaction,
};

/// What every import takes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// Report what would happen, and change nothing.
    pub dry_run: bool,
    /// The next serial to issue; `None` for one that is clear of other CAs' usual serials.
    pub next_serial: Option<u64>,
}

/// What an import did, or would do.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ImportReport {
    /// Whether nothing was kept.
    pub dry_run: bool,
    /// New records, or 1 for a KRL with something new in it.
    pub added: u64,
    /// Records that gained their certificate, their owner or their revocation.
    pub updated: u64,
    /// What the ledger already had.
    pub unchanged: u64,
    /// Records that now show as revoked, because the old CA or a ban had revoked them.
    pub revoked: u64,
    /// Keys that are newly banned.
    pub banned_keys: u64,
    /// What was left out, and why.
    pub skipped: Vec<String>,
    /// Guesses, and things that will not work as one might expect.
    pub notices: Vec<String>,
    /// No new certificate gets a serial below this one.
    #[serde(with = "decimal")]
    pub next_serial: u64,
}

impl Authority {
    /// Runs an import as one audited change. A dry run does the same work and rolls it back.
    fn import(
        &self,
        actor: &Actor,
        action: &'static str,
        options: &ImportOptions,
        work: impl FnOnce(&Transaction<'_>, u64) -> Result<ImportReport>,
    ) -> Result<ImportReport> {
        let run = |tx: &Transaction<'_>, now| {
            let report = work(tx, now)?;
            Ok(ImportReport {
                dry_run: options.dry_run,
                next_serial: tx.next_serial()?,
                ..report
            })
        };
        if options.dry_run {
            self.require_administrator(actor, action)?;
            return self.ledger.rehearse(|tx| run(tx, self.now()));
        }
        self.change(actor, Event::new(action), |tx, now, event| {
            let report = run(tx, now)?;
            event.detail = format!(
                "added {}, updated {}, unchanged {}, skipped {}, revoked {}, banned keys {}; next serial {}",
                report.added, report.updated, report.unchanged, report.skipped.len(), report.revoked, report.banned_keys, report.next_serial
            );
            Ok(report)
        })
    }
}
