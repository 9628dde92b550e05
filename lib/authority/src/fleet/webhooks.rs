//! What portals share so that each of their webhooks announces an event once.

use sshca_formats::HostName;

use crate::{
    ca::authority::Authority,
    model::{AuditEntry, Result, WatchedHost, WebhookRecord},
    store::Transaction,
};

/// The state of webhooks. It gives nobody access, so its changes are not audited.
pub struct Webhooks<'a>(&'a Authority);

impl<'a> Webhooks<'a> {
    /// Those of this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// Every webhook that a portal has had.
    pub fn records(&self) -> Result<Vec<WebhookRecord>> {
        self.0.ledger.read(|tx| tx.webhooks())
    }

    /// A webhook that has none yet gets a blank one.
    pub fn record(&self, name: &str) -> Result<WebhookRecord> {
        let stored = self.0.ledger.read(|tx| tx.webhook(name))?;
        Ok(stored.unwrap_or_else(|| WebhookRecord {
            name: name.to_owned(),
            ..WebhookRecord::default()
        }))
    }

    /// Stores a changed record, and with it that `announced` are now known to be behind.
    /// Gives the record as stored, or nothing if another portal has written since it was read.
    pub fn replace(
        &self,
        mut record: WebhookRecord,
        announced: &[HostName],
    ) -> Result<Option<WebhookRecord>> {
        self.0.write(|tx| {
            if tx.webhook(&record.name)?.map_or(0, |it| it.revision) != record.revision {
                return Ok(None);
            }
            record.revision = record.revision.saturating_add(1);
            tx.store_webhook(&record)?;
            if !announced.is_empty() {
                tx.note_announced(&record.name, announced, self.0.now())?;
            }
            Ok(Some(record))
        })
    }

    /// The number of the audit trail's last entry.
    pub fn last_entry(&self) -> Result<u64> {
        self.0.ledger.read(|tx| Ok(tx.trail_end()?.sequence))
    }

    /// The first audit entry past `after` in which one of `actions` was not refused.
    pub fn next_entry(&self, actions: &[&str], after: u64) -> Result<Option<AuditEntry>> {
        self.0.ledger.read(|tx| tx.next_success(actions, after))
    }

    /// Every registered host, by name.
    pub fn hosts(&self, webhook: &str) -> Result<Vec<WatchedHost>> {
        self.0.ledger.read(|tx| tx.watched_hosts(webhook))
    }

    /// These hosts have caught up, and are to be announced again when they next fall behind.
    pub fn end_episodes(&self, webhook: &str, hosts: &[WatchedHost]) -> Result<()> {
        (self.0).write(|tx| (hosts.iter()).try_for_each(|it| tx.forget_announced(webhook, it)))
    }
}

pub(crate) fn problems(tx: &Transaction<'_>, now: u64) -> Result<Vec<String>> {
    let records = tx.webhooks()?;
    let problems = records.iter().filter_map(|it| it.problem_at(now));
    Ok(problems.map(str::to_owned).collect())
}
