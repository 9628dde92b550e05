//! Approved hosts and join tokens.

use sshca_formats::HostName;

use super::labels::{IS_BEHIND, WITH_LABELS, WITH_STATES, read_host_policy, read_labels};
use crate::{
    model::{Error, Host, HostFilter, HostReport, JoinToken, Result},
    store::{
        engine::Transaction,
        value::{Row, Value, ordered, values},
    },
};

const HOST: &str = "name, host_group, client_id, scope, approved_by, approved_at, renewed_at, bundle_version, last_contact";

const DETAILS: &str = "labels, host_release, COALESCE(authorizes, 0), policy_mode, policy_version, policy_revision, policy_problem, account_report";

const JOIN_TOKEN: &str = "id, host_group, names, uses_left, created_by, created_at, valid_until";

impl Transaction<'_> {
    pub(crate) fn insert_host(&self, host: &Host) -> Result<()> {
        self.execute(
            &format!("INSERT INTO hosts ({HOST}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9)"),
            values![
                &host.name,
                &host.group,
                &host.client_id,
                &host.scope,
                &host.approved_by,
                host.approved_at,
                host.renewed_at,
                host.bundle_version,
                host.last_contact,
            ],
        )?;
        self.store_labels(host, 0)
    }

    /// With any grant that it has yet to collect, which must not pass to the name's next holder.
    pub(crate) fn delete_host(&self, name: &HostName) -> Result<()> {
        self.execute("DELETE FROM hosts WHERE name = ?1", values![name])?;
        self.forget_details_of(name)?;
        // The policy document may name a version of labels that the name's next holder never had.
        self.mark_policy_outdated()?;
        self.delete_grants_for(name)
    }

    pub(crate) fn host_named(&self, name: &HostName) -> Result<Option<Host>> {
        Ok(self.host_rows("WHERE name = ?1", values![name])?.pop())
    }

    pub(crate) fn hosts(&self, filter: &HostFilter) -> Result<Vec<Host>> {
        self.host_rows(
            "WHERE host_group = COALESCE(?1, host_group) ORDER BY name LIMIT ?2 OFFSET ?3",
            values![
                filter.group.as_ref(),
                ordered(filter.limit.unwrap_or(u64::MAX)),
                ordered(filter.offset),
            ],
        )
    }

    pub(crate) fn count_hosts(&self) -> Result<u64> {
        self.value("SELECT COUNT(*) FROM hosts", &[])
    }

    pub(crate) fn set_host_report(&self, report: &HostReport) -> Result<()> {
        let changed = self.execute(
            "UPDATE hosts SET bundle_version = ?3, last_contact = ?4 WHERE name = ?1 AND approved_at = ?2",
            values![&report.name, report.approved_at, ordered(report.version), report.at],
        )?;
        match changed {
            0 => Ok(()),
            _ => self.set_host_state(report),
        }
    }

    pub(crate) fn hosts_not_enforcing(&self, limit: u64) -> Result<Vec<Host>> {
        let clauses = "WHERE COALESCE(policy_mode, '') <> 'enforce' ORDER BY name LIMIT ?1";
        self.host_rows(clauses, values![ordered(limit)])
    }

    pub(crate) fn hosts_behind_policy(&self, revision: u64, limit: u64) -> Result<Vec<Host>> {
        let clauses = format!("WHERE {IS_BEHIND} ORDER BY name LIMIT ?2");
        self.host_rows(&clauses, values![ordered(revision), ordered(limit)])
    }

    pub(crate) fn hosts_with_account_problems(&self, limit: u64) -> Result<Vec<Host>> {
        let clauses = "WHERE has_account_problems = 1 ORDER BY name LIMIT ?1";
        self.host_rows(clauses, values![ordered(limit)])
    }

    /// Those that reported a version from `low` to `high`.
    pub(crate) fn count_hosts_within(&self, low: u64, high: u64) -> Result<u64> {
        let sql = "SELECT COUNT(*) FROM hosts WHERE bundle_version BETWEEN ?1 AND ?2";
        self.value(sql, values![ordered(low), ordered(high)])
    }

    pub(crate) fn hosts_outside(&self, low: u64, high: u64, limit: u64) -> Result<Vec<Host>> {
        self.host_rows(
            "WHERE bundle_version IS NULL OR bundle_version NOT BETWEEN ?1 AND ?2 ORDER BY name LIMIT ?3",
            values![ordered(low), ordered(high), ordered(limit)],
        )
    }

    pub(crate) fn host_with_access(&self, hash: &str, now: u64) -> Result<Option<Host>> {
        let clauses = "WHERE (access_hash = ?1 AND access_until > ?2) OR (earlier_hash = ?1 AND earlier_until > ?2)";
        Ok(self.host_rows(clauses, values![hash, ordered(now)])?.pop())
    }

    /// With the time at which its latest access token expires.
    pub(crate) fn host_with_refresh(&self, hash: &str) -> Result<Option<(Host, u64)>> {
        let sql = format!(
            "SELECT {HOST}, {DETAILS}, access_until FROM hosts {WITH_LABELS} {WITH_STATES} WHERE refresh_hash = ?1"
        );
        let read = |row: &mut Row| Ok((read_host(row)?, row.next()?));
        Ok(self.rows(&sql, values![hash], read)?.pop())
    }

    pub(crate) fn set_host_secrets(
        &self,
        name: &HostName,
        refresh_hash: &str,
        access_hash: &str,
        access_until: u64,
        now: u64,
    ) -> Result<()> {
        self.execute(
            "UPDATE hosts SET earlier_hash = access_hash, earlier_until = access_until,
                 refresh_hash = ?2, access_hash = ?3, access_until = ?4, renewed_at = ?5, last_contact = ?5 WHERE name = ?1",
            values![name, refresh_hash, access_hash, ordered(access_until), now],
        )
        .map(drop)
    }

    pub(crate) fn insert_join_token(&self, hash: &str, token: &JoinToken) -> Result<()> {
        self.prune("join_tokens", "valid_until", token.created_at)?;
        self.offer_labels(
            &token.id,
            &token.labels,
            token.created_at,
            token.valid_until,
        )?;
        self.execute(
            "DELETE FROM join_tokens WHERE uses_left = 0
             AND NOT EXISTS (SELECT 1 FROM join_claims WHERE token_id = join_tokens.id AND open_until > ?1)",
            &[ordered(token.created_at)],
        )?;
        self.execute(
            &format!("INSERT INTO join_tokens (secret_hash, {JOIN_TOKEN}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)"),
            values![
                hash,
                &token.id,
                &token.group,
                serde_json::to_string(&token.names).map_err(Error::damaged)?,
                token.uses_left,
                &token.created_by,
                token.created_at,
                ordered(token.valid_until),
            ],
        )
        .map(drop)
    }

    pub(crate) fn join_tokens(&self, now: u64) -> Result<Vec<JoinToken>> {
        self.unexpired_join_tokens(
            "AND uses_left > 0 ORDER BY created_at DESC, id",
            values![ordered(now)],
        )
    }

    /// It may be used up.
    pub(crate) fn join_token_with_hash(&self, hash: &str, now: u64) -> Result<Option<JoinToken>> {
        Ok(self
            .unexpired_join_tokens("AND secret_hash = ?2", values![ordered(now), hash])?
            .pop())
    }

    pub(crate) fn use_join_token(&self, id: &str) -> Result<()> {
        let sql = "UPDATE join_tokens SET uses_left = uses_left - 1 WHERE id = ?1";
        self.execute(sql, values![id]).map(drop)
    }

    /// Says whether there was one that still worked.
    pub(crate) fn delete_join_token(&self, id: &str, now: u64) -> Result<bool> {
        let sql = "DELETE FROM join_tokens WHERE id = ?1 AND valid_until > ?2
             AND (uses_left > 0 OR EXISTS (SELECT 1 FROM join_claims WHERE token_id = ?1 AND open_until > ?2))";
        Ok(self.execute(sql, values![id, ordered(now)])? > 0)
    }

    /// A backup cannot tell which of these were spent or revoked after it was made.
    pub(crate) fn delete_spendable_secrets(&self) -> Result<()> {
        self.execute_script(
            "DELETE FROM join_tokens; DELETE FROM device_grants; DELETE FROM central_tokens;
             DELETE FROM one_time_passwords",
        )
    }

    fn host_rows(&self, clauses: &str, parameters: &[Value]) -> Result<Vec<Host>> {
        let sql =
            format!("SELECT {HOST}, {DETAILS} FROM hosts {WITH_LABELS} {WITH_STATES} {clauses}");
        self.rows(&sql, parameters, read_host)
    }

    fn unexpired_join_tokens(&self, more: &str, parameters: &[Value]) -> Result<Vec<JoinToken>> {
        let sql = format!(
            "SELECT {JOIN_TOKEN}, labels FROM join_tokens LEFT JOIN offered_labels ON offered_by = id WHERE valid_until > ?1 {more}"
        );
        self.rows(&sql, parameters, |row| {
            Ok(JoinToken {
                id: row.next()?,
                group: row.next()?,
                names: serde_json::from_str(&row.next::<String>()?).map_err(Error::damaged)?,
                uses_left: row.next()?,
                created_by: row.next()?,
                created_at: row.next()?,
                valid_until: row.next()?,
                labels: read_labels(row)?,
            })
        })
    }
}

fn read_host(row: &mut Row) -> Result<Host> {
    Ok(Host {
        name: row.next()?,
        group: row.next()?,
        client_id: row.next()?,
        scope: row.next()?,
        approved_by: row.next()?,
        approved_at: row.next()?,
        renewed_at: row.next()?,
        bundle_version: row.next()?,
        last_contact: row.next()?,
        labels: read_labels(row)?,
        release: row.next()?,
        authorizes: row.next()?,
        policy: read_host_policy(row)?,
    })
}
