//! One-time passwords that are still to be used.

use sshca_formats::HostName;

use super::access::{group_names, read_identity};
use crate::{
    model::{Identity, Result},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

const COLUMNS: &str =
    "user_name, group_names, administrator, id, account, host_name, role_name, valid_until";

pub(crate) struct OtpRow {
    pub(crate) identity: Identity,
    pub(crate) id: String,
    pub(crate) account: String,
    pub(crate) host: HostName,
    pub(crate) role: Option<String>,
    pub(crate) valid_until: u64,
}

impl OtpRow {
    /// For the audit trail.
    pub(crate) fn describe(&self) -> String {
        format!("{} as {} on {}", self.id, self.account, self.host)
    }
}

impl Transaction<'_> {
    pub(crate) fn insert_otp(&self, hash: &str, otp: &OtpRow) -> Result<()> {
        self.execute(
            &format!("INSERT INTO one_time_passwords (secret_hash, {COLUMNS}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9)"),
            values![
                hash,
                &otp.identity.user,
                group_names(&otp.identity)?,
                otp.identity.administrator,
                &otp.id,
                &otp.account,
                &otp.host,
                otp.role.as_ref(),
                ordered(otp.valid_until),
            ],
        )
        .map(drop)
    }

    pub(crate) fn otp_with_hash(&self, hash: &str, now: u64) -> Result<Option<OtpRow>> {
        self.otp_where("secret_hash", hash, now)
    }

    pub(crate) fn otp_with_id(&self, id: &str, now: u64) -> Result<Option<OtpRow>> {
        self.otp_where("id", id, now)
    }

    pub(crate) fn count_otps(&self, user: &str, now: u64) -> Result<usize> {
        let sql = "SELECT COUNT(*) FROM one_time_passwords WHERE LOWER(user_name) = LOWER(?1) AND valid_until > ?2";
        let count: u64 = self.value(sql, values![user, ordered(now)])?;
        Ok(usize::try_from(count).unwrap_or(usize::MAX))
    }

    /// Says whether there was one.
    pub(crate) fn delete_otp(&self, id: &str) -> Result<bool> {
        let sql = "DELETE FROM one_time_passwords WHERE id = ?1";
        Ok(self.execute(sql, values![id])? > 0)
    }

    pub(crate) fn delete_otps_of(&self, user: &str) -> Result<()> {
        let sql = "DELETE FROM one_time_passwords WHERE LOWER(user_name) = LOWER(?1)";
        self.execute(sql, values![user]).map(drop)
    }

    pub(crate) fn prune_otps(&self, now: u64) -> Result<()> {
        let sql = "DELETE FROM one_time_passwords WHERE valid_until <= ?1";
        self.execute(sql, values![ordered(now)]).map(drop)
    }

    fn otp_where(&self, column: &'static str, value: &str, now: u64) -> Result<Option<OtpRow>> {
        let sql = format!(
            "SELECT {COLUMNS} FROM one_time_passwords WHERE {column} = ?1 AND valid_until > ?2"
        );
        let mut rows = self.rows(&sql, values![value, ordered(now)], |row| {
            Ok(OtpRow {
                identity: read_identity(row)?,
                id: row.next()?,
                account: row.next()?,
                host: row.next()?,
                role: row.next()?,
                valid_until: row.next()?,
            })
        })?;
        Ok(rows.pop())
    }
}
