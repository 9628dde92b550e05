//! Enrolments that have begun.

use sshca_formats::HostName;

use super::labels::read_labels;
use crate::{
    model::{PendingHost, Result},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

const COLUMNS: &str =
    "user_code, claimed_name, claimed_group, client_id, scope, address, requested_at, valid_until";

pub(crate) struct DeviceGrant {
    pub(crate) client_id: String,
    pub(crate) challenge: Option<String>,
    pub(crate) next_poll: u64,
    pub(crate) state: GrantState,
}

pub(crate) enum GrantState {
    Pending,
    Denied,
    Approved(HostName),
}

impl GrantState {
    /// The columns `denied` and `host_name`.
    fn columns(&self) -> (bool, Option<&HostName>) {
        match self {
            Self::Pending => (false, None),
            Self::Denied => (true, None),
            Self::Approved(name) => (false, Some(name)),
        }
    }
}

impl Transaction<'_> {
    pub(crate) fn insert_grant(
        &self,
        device_hash: &str,
        pending: &PendingHost,
        challenge: Option<&str>,
        state: &GrantState,
    ) -> Result<()> {
        let (denied, host_name) = state.columns();
        self.offer_labels(
            &pending.code,
            &pending.proposed_labels,
            pending.requested_at,
            pending.valid_until,
        )?;
        self.execute(
            &format!(
                "INSERT INTO device_grants (device_hash, challenge, denied, host_name, {COLUMNS})
                 VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12)"
            ),
            values![
                device_hash,
                challenge,
                denied,
                host_name,
                &pending.code,
                pending.claimed_name.as_ref(),
                pending.claimed_group.as_ref(),
                &pending.client_id,
                &pending.scope,
                &pending.address,
                pending.requested_at,
                ordered(pending.valid_until),
            ],
        )
        .map(drop)
    }

    pub(crate) fn grant(&self, device_hash: &str, now: u64) -> Result<Option<DeviceGrant>> {
        let sql = "SELECT client_id, challenge, next_poll, denied, host_name FROM device_grants WHERE device_hash = ?1 AND valid_until > ?2";
        let mut grants = self.rows(sql, values![device_hash, ordered(now)], |row| {
            Ok(DeviceGrant {
                client_id: row.next()?,
                challenge: row.next()?,
                next_poll: row.next()?,
                state: match (row.next()?, row.next()?) {
                    (true, _) => GrantState::Denied,
                    (false, Some(name)) => GrantState::Approved(name),
                    (false, None) => GrantState::Pending,
                },
            })
        })?;
        Ok(grants.pop())
    }

    /// Oldest first.
    pub(crate) fn pending_hosts(&self, code: Option<&str>, now: u64) -> Result<Vec<PendingHost>> {
        let sql = format!(
            "SELECT {COLUMNS}, labels FROM device_grants LEFT JOIN offered_labels ON offered_by = user_code
             WHERE host_name IS NULL AND denied = 0 AND valid_until > ?1
             AND user_code = COALESCE(?2, user_code) ORDER BY requested_at, user_code"
        );
        self.rows(&sql, values![ordered(now), code], |row| {
            Ok(PendingHost {
                code: row.next()?,
                claimed_name: row.next()?,
                claimed_group: row.next()?,
                client_id: row.next()?,
                scope: row.next()?,
                address: row.next()?,
                requested_at: row.next()?,
                valid_until: row.next()?,
                proposed_labels: read_labels(row)?,
            })
        })
    }

    /// One for each request.
    pub(crate) fn unapproved_addresses(&self) -> Result<Vec<String>> {
        let sql = "SELECT address FROM device_grants WHERE host_name IS NULL";
        self.column(sql, &[])
    }

    pub(crate) fn has_user_code(&self, code: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM device_grants WHERE user_code = ?1";
        self.exists(sql, values![code])
    }

    pub(crate) fn has_grant_for(&self, name: &HostName) -> Result<bool> {
        let sql = "SELECT 1 FROM device_grants WHERE host_name = ?1";
        self.exists(sql, values![name])
    }

    pub(crate) fn decide_grant(&self, code: &str, state: &GrantState) -> Result<()> {
        let (denied, host_name) = state.columns();
        let sql = "UPDATE device_grants SET denied = ?2, host_name = ?3 WHERE user_code = ?1";
        self.execute(sql, values![code, denied, host_name])
            .map(drop)
    }

    pub(crate) fn set_next_poll(&self, device_hash: &str, time: u64) -> Result<()> {
        let sql = "UPDATE device_grants SET next_poll = ?2 WHERE device_hash = ?1";
        self.execute(sql, values![device_hash, ordered(time)])
            .map(drop)
    }

    pub(crate) fn delete_grants_for(&self, name: &HostName) -> Result<()> {
        let sql = "DELETE FROM device_grants WHERE host_name = ?1";
        self.execute(sql, values![name]).map(drop)
    }

    pub(crate) fn prune_grants(&self, now: u64) -> Result<()> {
        let sql = "DELETE FROM device_grants WHERE valid_until <= ?1";
        self.execute(sql, values![ordered(now)]).map(drop)
    }
}
