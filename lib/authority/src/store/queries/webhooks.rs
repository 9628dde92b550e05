//! How far each webhook has come, and the hosts that it has announced.

use sshca_formats::HostName;

use crate::{
    model::{Result, WatchedHost, WebhookRecord},
    store::{
        engine::Transaction,
        value::{Insert, Row, ordered, values},
    },
};

const COLUMNS: &str = "name, revision, state, problem, problem_until, retired_at";

impl Transaction<'_> {
    pub(crate) fn webhooks(&self) -> Result<Vec<WebhookRecord>> {
        let sql = format!("SELECT {COLUMNS} FROM webhooks ORDER BY name");
        self.rows(&sql, &[], read_webhook)
    }

    pub(crate) fn webhook(&self, name: &str) -> Result<Option<WebhookRecord>> {
        let sql = format!("SELECT {COLUMNS} FROM webhooks WHERE name = ?1");
        Ok(self.rows(&sql, values![name], read_webhook)?.pop())
    }

    pub(crate) fn store_webhook(&self, record: &WebhookRecord) -> Result<()> {
        self.execute(
            &format!(
                "INSERT INTO webhooks ({COLUMNS}) VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (name) DO UPDATE \
                 SET revision = ?2, state = ?3, problem = ?4, problem_until = ?5, retired_at = ?6"
            ),
            values![
                &record.name,
                record.revision,
                &record.state,
                record.problem.as_ref(),
                ordered(record.problem_until),
                record.retired_at,
            ],
        )
        .map(drop)
    }

    /// An announcement from before a host was approved is of the name's earlier holder.
    pub(crate) fn watched_hosts(&self, webhook: &str) -> Result<Vec<WatchedHost>> {
        let sql = "SELECT name, approved_at, bundle_version, last_contact, announced_at FROM hosts \
            LEFT JOIN webhook_hosts ON webhook = ?1 AND host = name AND announced_at >= approved_at ORDER BY name";
        self.rows(sql, values![webhook], |row| {
            Ok(WatchedHost {
                name: row.next()?,
                approved_at: row.next()?,
                bundle_version: row.next()?,
                last_contact: row.next()?,
                announced_at: row.next()?,
            })
        })
    }

    /// It also forgets the hosts that have been removed.
    pub(crate) fn note_announced(&self, webhook: &str, hosts: &[HostName], at: u64) -> Result<()> {
        let sql = "DELETE FROM webhook_hosts WHERE NOT EXISTS \
            (SELECT 1 FROM hosts WHERE name = host AND approved_at <= announced_at)";
        self.execute(sql, &[])?;
        let insert = &Insert {
            table: "webhook_hosts",
            columns: "webhook, host, announced_at",
            ending: "ON CONFLICT DO NOTHING",
        };
        (hosts.iter()).try_for_each(|host| self.insert(insert, values![webhook, host, at]))
    }

    pub(crate) fn forget_announced(&self, webhook: &str, host: &WatchedHost) -> Result<()> {
        let sql =
            "DELETE FROM webhook_hosts WHERE webhook = ?1 AND host = ?2 AND announced_at = ?3";
        self.execute(sql, values![webhook, &host.name, host.announced_at])
            .map(drop)
    }
}

fn read_webhook(row: &mut Row) -> Result<WebhookRecord> {
    Ok(WebhookRecord {
        name: row.next()?,
        revision: row.next()?,
        state: row.next()?,
        problem: row.next()?,
        problem_until: row.next()?,
        retired_at: row.next()?,
    })
}
