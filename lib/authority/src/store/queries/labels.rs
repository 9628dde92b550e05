//! Hosts' labels, and what hosts say of their release and policy.

use sshca_formats::HostName;
use sshca_policy::Labels;

use super::uids::read_host_accounts;
use crate::{
    model::{Error, Host, HostPolicy, HostReport, PolicyHosts, PolicyMode, Result, all_labels},
    store::{
        engine::Transaction,
        value::{Row, ordered, values},
    },
};

pub(super) const WITH_LABELS: &str = "LEFT JOIN host_labels ON host_labels.host_name = name AND host_labels.registered_at = approved_at";

pub(super) const WITH_STATES: &str = "LEFT JOIN host_states ON host_states.host_name = name AND host_states.registered_at = approved_at
    LEFT JOIN host_accounts ON host_accounts.host_name = name AND host_accounts.registered_at = approved_at";

/// With the revision that hosts should have as its first parameter.
pub(super) const IS_BEHIND: &str =
    "policy_mode IS NOT NULL AND (policy_problem IS NOT NULL OR COALESCE(policy_revision, 0) < ?1)";

impl Transaction<'_> {
    /// Stores the host's labels and its group.
    pub(crate) fn store_labels(&self, host: &Host, version: u64) -> Result<()> {
        self.execute(
            "INSERT INTO host_labels (host_name, registered_at, labels, labels_version) VALUES (?1, ?2, ?3, ?4)
             ON CONFLICT (host_name) DO UPDATE SET registered_at = ?2, labels = ?3, labels_version = ?4",
            values![&host.name, host.approved_at, encode(&host.labels)?, version],
        )?;
        let sql = "UPDATE hosts SET host_group = ?2 WHERE name = ?1";
        self.execute(sql, values![&host.name, &host.group])
            .map(drop)
    }

    pub(super) fn forget_details_of(&self, host: &HostName) -> Result<()> {
        self.execute(
            "DELETE FROM host_labels WHERE host_name = ?1",
            values![host],
        )?;
        self.execute(
            "DELETE FROM host_accounts WHERE host_name = ?1",
            values![host],
        )?;
        self.execute(
            "DELETE FROM host_states WHERE host_name = ?1",
            values![host],
        )
        .map(drop)
    }

    /// The labels of every registered host, with its name and group.
    pub(crate) fn labels_of_all_hosts(&self) -> Result<Vec<Labels>> {
        let sql = format!("SELECT name, host_group, labels FROM hosts {WITH_LABELS} ORDER BY name");
        self.rows(&sql, &[], |row| {
            let (name, group): (_, String) = (row.next()?, row.next()?);
            Ok(all_labels(read_labels(row)?, &name, &group))
        })
    }

    /// The version of a host's labels, and the hash of its refresh token once it has one.
    pub(crate) fn labels_version_and_holder(
        &self,
        host: &HostName,
    ) -> Result<(u64, Option<String>)> {
        let sql = format!(
            "SELECT COALESCE(labels_version, 0), refresh_hash FROM hosts {WITH_LABELS} WHERE name = ?1"
        );
        self.row(&sql, values![host], |row| Ok((row.next()?, row.next()?)))
    }

    /// The hosts whose labels were changed last, newest first.
    pub(crate) fn relabelled_hosts(&self, limit: u64) -> Result<Vec<(HostName, u64)>> {
        let sql = "SELECT host_name, labels_version FROM host_labels WHERE labels_version > 0 ORDER BY labels_version DESC LIMIT ?1";
        self.rows(sql, values![limit], |row| Ok((row.next()?, row.next()?)))
    }

    /// The highest version of any host's labels, or 0.
    pub(crate) fn newest_labels_version(&self) -> Result<u64> {
        let newest = self.relabelled_hosts(1)?.pop();
        Ok(newest.map_or(0, |(_, version)| version))
    }

    /// `by` is a join token's id, or a waiting host's code.
    pub(super) fn offer_labels(
        &self,
        by: &str,
        labels: &Labels,
        now: u64,
        until: u64,
    ) -> Result<()> {
        let stale = "DELETE FROM offered_labels WHERE offered_by = ?1 OR keep_until <= ?2";
        self.execute(stale, values![by, ordered(now)])?;
        if !labels.is_empty() {
            let sql =
                "INSERT INTO offered_labels (offered_by, labels, keep_until) VALUES (?1, ?2, ?3)";
            self.execute(sql, values![by, encode(labels)?, ordered(until)])?;
        }
        Ok(())
    }

    /// Nearly every report repeats the one before, and then this writes nothing.
    pub(super) fn set_host_state(&self, report: &HostReport) -> Result<()> {
        self.set_host_accounts(report)?;
        let policy = report.policy.as_ref();
        self.execute(
            "INSERT INTO host_states (host_name, registered_at, host_release, policy_mode, policy_version, policy_revision, policy_problem, authorizes)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8) ON CONFLICT (host_name) DO UPDATE SET registered_at = ?2, host_release = ?3,
                 policy_mode = ?4, policy_version = ?5, policy_revision = ?6, policy_problem = ?7, authorizes = ?8
             WHERE host_states.registered_at <> ?2 OR host_states.authorizes <> ?8 OR host_states.host_release IS DISTINCT FROM ?3
                 OR host_states.policy_mode IS DISTINCT FROM ?4 OR host_states.policy_version IS DISTINCT FROM ?5
                 OR host_states.policy_revision IS DISTINCT FROM ?6 OR host_states.policy_problem IS DISTINCT FROM ?7",
            values![
                &report.name,
                report.approved_at,
                report.release.as_ref(),
                policy.map(|it| it.mode.as_str()),
                policy.and_then(|it| it.version).map(ordered),
                policy.and_then(|it| it.revision).map(ordered),
                policy.and_then(|it| it.problem.as_ref()),
                report.authorizes,
            ],
        )
        .map(drop)
    }

    pub(crate) fn count_hosts_by_policy(&self, revision: u64) -> Result<PolicyHosts> {
        let sql = format!(
            "SELECT COUNT(CASE WHEN policy_mode = 'enforce' THEN 1 END), COUNT(CASE WHEN policy_mode = 'observe' THEN 1 END),
                 COUNT(CASE WHEN policy_mode IS NULL THEN 1 END), COUNT(CASE WHEN {IS_BEHIND} THEN 1 END),
                 COUNT(CASE WHEN has_account_problems = 1 THEN 1 END) FROM hosts {WITH_STATES}"
        );
        self.row(&sql, values![ordered(revision)], |row| {
            Ok(PolicyHosts {
                enforcing: row.next()?,
                observing: row.next()?,
                without: row.next()?,
                behind: row.next()?,
                with_account_problems: row.next()?,
            })
        })
    }
}

pub(super) fn read_labels(row: &mut Row) -> Result<Labels> {
    match row.next::<Option<String>>()? {
        Some(json) => serde_json::from_str(&json).map_err(Error::damaged),
        None => Ok(Labels::default()),
    }
}

/// The columns from `policy_mode` on.
pub(super) fn read_host_policy(row: &mut Row) -> Result<Option<HostPolicy>> {
    let mode: Option<String> = row.next()?;
    let (version, revision, problem) = (row.next()?, row.next()?, row.next()?);
    let accounts = read_host_accounts(row)?;
    let mut modes = [PolicyMode::Observe, PolicyMode::Enforce].into_iter();
    let mode = modes.find(|known| Some(known.as_str()) == mode.as_deref());
    Ok(mode.map(|mode| HostPolicy {
        mode,
        version,
        revision,
        problem,
        accounts,
    }))
}

fn encode(labels: &Labels) -> Result<String> {
    serde_json::to_string(labels).map_err(Error::damaged)
}
