//! Storing temporary keys. An `owner` of `None` stands for everybody.

use sshca_formats::Fingerprint;

use crate::{
    model::{
        Error, ExternalSource, Result, TemporaryKey, TemporaryKeyFilter, TemporaryKeyStats,
        TemporaryKeyStatus, TemporaryKeyType,
    },
    store::{
        engine::Transaction,
        value::{Row, Value, ordered, values},
    },
};

/// After this, a deploy that never reported back has surely ended.
const DEPLOY_SECONDS: u64 = 600;

const MAX_REMOVALS: u64 = 1000;

/// With the owner as `?1`.
const OWNED: &str = "(?1 IS NULL OR LOWER(owner) = LOWER(?1))";

/// With the time as `?2`.
const ENDED: &str = "(revoked_at IS NOT NULL OR expires_at <= ?2)";

#[derive(Clone)]
pub(crate) struct TemporaryRow {
    pub(crate) key: TemporaryKey,
    pub(crate) otp_id: Option<String>,
    pub(crate) is_deploying: bool,
}

impl Transaction<'_> {
    pub(crate) fn insert_temporary_key(&self, key: &TemporaryKey, otp: Option<&str>) -> Result<()> {
        let source = key.external.as_ref();
        self.execute(
            "INSERT INTO temporary_keys (id, position, key_type, public_key, fingerprint, account, server, created_at, expires_at, owner, role_name, allowed_ip, serial, external_address, external_lease, otp_id) VALUES (?1, (SELECT COALESCE(MAX(position), 0) + 1 FROM temporary_keys), ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15)",
            values![
                &key.id,
                key.key_type.as_str(),
                key.public_key.as_ref(),
                key.fingerprint.as_ref(),
                &key.user,
                &key.target_server,
                key.created_at,
                ordered(key.expires_at),
                &key.owner,
                key.role.as_ref(),
                key.allowed_ip.as_ref(),
                key.serial,
                source.map(|it| &it.address),
                source.and_then(|it| it.lease_id.as_ref()),
                otp,
            ],
        )
        .map(drop)
    }

    pub(crate) fn temporary_row(&self, id: &str, now: u64) -> Result<Option<TemporaryRow>> {
        Ok(self.temporary_rows("id = ?1", values![id], now)?.pop())
    }

    pub(crate) fn temporary_keys(
        &self,
        owner: Option<&str>,
        filter: &TemporaryKeyFilter,
        now: u64,
    ) -> Result<Vec<TemporaryKey>> {
        let limit = ordered(filter.limit.unwrap_or(u64::MAX));
        let rows = self.temporary_rows(
            &format!("{OWNED} AND (?3 = 1 OR NOT {ENDED} OR (on_server = 1 AND cleaned_at IS NULL)) ORDER BY position DESC LIMIT ?4 OFFSET ?5"),
            values![owner, now, filter.include_expired, limit, ordered(filter.offset)],
            now,
        )?;
        Ok(rows.into_iter().map(|row| row.key).collect())
    }

    pub(crate) fn count_active_temporary_keys(&self, owner: &str, now: u64) -> Result<u64> {
        self.value(
            &format!("SELECT COUNT(*) FROM temporary_keys WHERE cleaned_at IS NULL AND LOWER(owner) = LOWER(?1) AND NOT {ENDED}"),
            values![owner, now],
        )
    }

    pub(crate) fn temporary_key_stats(
        &self,
        owner: Option<&str>,
        now: u64,
    ) -> Result<TemporaryKeyStats> {
        let mut stats = TemporaryKeyStats::default();
        self.for_each_row(
            &format!("SELECT key_type, COUNT(*), COUNT(CASE WHEN NOT {ENDED} THEN 1 END), COUNT(CASE WHEN revoked_at IS NULL AND expires_at <= ?2 THEN 1 END) FROM temporary_keys WHERE {OWNED} GROUP BY key_type"),
            values![owner, now],
            |row| {
                let of_type = match key_type(row)? {
                    TemporaryKeyType::Dynamic => &mut stats.keys_by_type.dynamic,
                    TemporaryKeyType::Otp => &mut stats.keys_by_type.otp,
                    TemporaryKeyType::Certificate => &mut stats.keys_by_type.certificate,
                };
                *of_type = row.next()?;
                stats.total_generated = stats.total_generated.saturating_add(*of_type);
                stats.active_keys = stats.active_keys.saturating_add(row.next()?);
                stats.expired_keys = stats.expired_keys.saturating_add(row.next()?);
                Ok(())
            },
        )?;
        let mut last = self.rows(
            "SELECT cleaned_at, cleaned_count FROM temporary_cleanups WHERE owner IN ('', ?1) ORDER BY cleaned_at DESC, owner DESC LIMIT 1",
            values![owner],
            |row| Ok((row.next()?, row.next()?)),
        )?;
        (stats.last_cleanup_at, stats.last_cleanup_count) = last.pop().unwrap_or_default();
        Ok(stats)
    }

    pub(crate) fn mark_temporary_revoked(&self, id: &str, now: u64) -> Result<()> {
        let sql = "UPDATE temporary_keys SET revoked_at = ?2 WHERE id = ?1 AND revoked_at IS NULL";
        self.execute(sql, values![id, now]).map(drop)
    }

    /// For a locked user. Gives the keys that this ended.
    pub(crate) fn revoke_temporary_keys_of(
        &self,
        owner: &str,
        now: u64,
    ) -> Result<Vec<TemporaryKey>> {
        let owned = "cleaned_at IS NULL AND LOWER(owner) = LOWER(?1)";
        self.revoke_temporary_keys(owned, values![owner, now], now)
    }

    /// For a banned key. Gives the keys that this ended.
    pub(crate) fn revoke_temporary_keys_for(
        &self,
        key: &Fingerprint,
        now: u64,
    ) -> Result<Vec<TemporaryKey>> {
        self.revoke_temporary_keys("fingerprint = ?1", values![key, now], now)
    }

    /// What another service issued goes on working, and so is left as it is.
    fn revoke_temporary_keys(
        &self,
        chosen: &str,
        parameters: &[Value],
        now: u64,
    ) -> Result<Vec<TemporaryKey>> {
        let condition = format!("{chosen} AND external_address IS NULL AND NOT {ENDED}");
        let rows = self.temporary_rows(&condition, parameters, now)?;
        if !rows.is_empty() {
            let sql = format!("UPDATE temporary_keys SET revoked_at = ?2 WHERE {condition}");
            self.execute(&sql, parameters)?;
        }
        Ok(rows.into_iter().map(|row| row.key).collect())
    }

    /// Does nothing while the key may have a line.
    pub(crate) fn mark_temporary_cleaned(&self, id: &str, now: u64) -> Result<()> {
        self.execute(
            "UPDATE temporary_keys SET cleaned_at = ?2 WHERE id = ?1 AND on_server = 0 AND cleaned_at IS NULL",
            values![id, now],
        )
        .map(drop)
    }

    pub(crate) fn open_deploy(&self, id: &str, now: u64) -> Result<()> {
        self.execute(
            "UPDATE temporary_keys SET on_server = 1, cleaned_at = NULL, open_deploys = open_deploys + 1, deploy_began_at = ?2 WHERE id = ?1",
            values![id, now],
        )
        .map(drop)
    }

    pub(crate) fn close_deploy(&self, id: &str, deployed_at: Option<u64>) -> Result<()> {
        self.execute(
            "UPDATE temporary_keys SET on_server = 1, cleaned_at = NULL, open_deploys = open_deploys - 1, deployed_at = COALESCE(?2, deployed_at) WHERE id = ?1",
            values![id, deployed_at],
        )
        .map(drop)
    }

    pub(crate) fn close_removal(&self, id: &str, failure: Option<&str>, now: u64) -> Result<()> {
        self.execute(
            "UPDATE temporary_keys SET on_server = ?2, removal_error = ?3, removal_tried_at = ?4 WHERE id = ?1 AND on_server = 1",
            values![id, failure.is_some(), failure, now],
        )
        .map(drop)
    }

    pub(crate) fn has_untried_removals(&self) -> Result<bool> {
        self.exists(
            "SELECT 1 FROM temporary_keys WHERE cleaned_at IS NULL AND on_server = 1 AND revoked_at IS NOT NULL AND removal_tried_at = 0 LIMIT 1",
            &[],
        )
    }

    pub(crate) fn pending_removals(
        &self,
        owner: Option<&str>,
        expired_since: u64,
        now: u64,
    ) -> Result<Vec<TemporaryRow>> {
        self.temporary_rows(
            &format!("cleaned_at IS NULL AND on_server = 1 AND {OWNED} AND {ENDED} AND expires_at > ?3 ORDER BY expires_at <= ?2, removal_tried_at LIMIT ?4"),
            values![owner, now, expired_since, MAX_REMOVALS],
            now,
        )
    }

    /// Gives their ids. A line that expired by `given_up` no longer keeps its record open.
    pub(crate) fn clean_ended_temporary_keys(
        &self,
        owner: Option<&str>,
        given_up: u64,
        now: u64,
    ) -> Result<Vec<String>> {
        self.column(
            &format!("UPDATE temporary_keys SET cleaned_at = ?2 WHERE cleaned_at IS NULL AND {OWNED} AND {ENDED} AND (on_server = 0 OR expires_at <= ?3) RETURNING id"),
            values![owner, now, given_up],
        )
    }

    pub(crate) fn record_cleanup(&self, owner: Option<&str>, count: u64, now: u64) -> Result<()> {
        self.execute(
            "INSERT INTO temporary_cleanups (owner, cleaned_at, cleaned_count) VALUES (?1, ?2, ?3) ON CONFLICT (owner) DO UPDATE SET cleaned_at = excluded.cleaned_at, cleaned_count = excluded.cleaned_count",
            values![owner.unwrap_or_default(), now, count],
        )
        .map(drop)
    }

    fn temporary_rows(
        &self,
        condition: &str,
        parameters: &[Value],
        now: u64,
    ) -> Result<Vec<TemporaryRow>> {
        self.rows(
            &format!("SELECT expires_at, revoked_at, deployed_at, on_server, cleaned_at, external_address, external_lease, id, key_type, public_key, fingerprint, account, server, created_at, owner, role_name, allowed_ip, serial, removal_error, otp_id, open_deploys, deploy_began_at FROM temporary_keys WHERE {condition}"),
            parameters,
            |row| read(row, now),
        )
    }
}

fn read(row: &mut Row, now: u64) -> Result<TemporaryRow> {
    let expires_at = row.next()?;
    let (revoked_at, deployed_at): (Option<u64>, Option<u64>) = (row.next()?, row.next()?);
    let (on_server, cleaned_at): (bool, Option<u64>) = (row.next()?, row.next()?);
    let (address, lease_id): (Option<String>, _) = (row.next()?, row.next()?);
    let status = match revoked_at {
        Some(_) => TemporaryKeyStatus::Revoked,
        None if expires_at <= now => TemporaryKeyStatus::Expired,
        None => TemporaryKeyStatus::Active,
    };
    let key = TemporaryKey {
        id: row.next()?,
        key_type: key_type(row)?,
        public_key: row.next()?,
        fingerprint: row.next()?,
        user: row.next()?,
        target_server: row.next()?,
        created_at: row.next()?,
        owner: row.next()?,
        role: row.next()?,
        allowed_ip: row.next()?,
        serial: row.next()?,
        removal_error: row.next()?,
        expires_at,
        deployed: on_server && deployed_at.is_some(),
        status,
        deployed_at,
        revoked_at,
        removal_pending: on_server && cleaned_at.is_none() && status != TemporaryKeyStatus::Active,
        revocable: address.is_none(),
        external: address.map(|address| ExternalSource { address, lease_id }),
    };
    let otp_id = row.next()?;
    let (open_deploys, began_at): (u64, u64) = (row.next()?, row.next()?);
    Ok(TemporaryRow {
        key,
        otp_id,
        is_deploying: open_deploys > 0 && now < began_at.saturating_add(DEPLOY_SECONDS),
    })
}

fn key_type(row: &mut Row) -> Result<TemporaryKeyType> {
    row.next::<String>()?.parse().map_err(Error::damaged)
}
