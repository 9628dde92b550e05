//! What a batch of signings reads, in as few queries as can be.

use sshca_formats::Fingerprint;
use sshca_policy::Prefix;

use super::spellings::OWNER_SPELLINGS;
use crate::{
    model::{Error, Result, Setting},
    store::{
        engine::Transaction,
        value::{ordered, values},
    },
};

pub(crate) struct BatchStart {
    pub(crate) next_serial: u64,
    pub(crate) last_certificate_id: u64,
    pub(crate) trusted_time: u64,
    /// The time of the last audit entry.
    pub(crate) last_audited: Option<u64>,
    /// Whether any key ID, or any key by its SHA-1, is revoked.
    pub(crate) lists_keys_outside: bool,
    /// The settings of the quota, if they have been set.
    pub(crate) max_active: Option<String>,
    pub(crate) max_daily: Option<String>,
    pub(crate) policy: Option<SigningPolicy>,
}

/// What signing needs to know of the access policy.
pub(crate) struct SigningPolicy {
    pub(crate) prefix: Prefix,
    pub(crate) plain_principals: bool,
    pub(crate) admits_everybody: bool,
}

impl Transaction<'_> {
    pub(crate) fn batch_start(&self) -> Result<BatchStart> {
        let sql = "SELECT next_serial, (SELECT COALESCE(MAX(id), 0) FROM certificates), trusted_time,
                 (SELECT time FROM audit ORDER BY sequence DESC LIMIT 1),
                 EXISTS (SELECT 1 FROM banned_sha1_keys) OR EXISTS (SELECT 1 FROM listed_key_ids),
                 (SELECT value FROM settings WHERE name = ?1), (SELECT value FROM settings WHERE name = ?2),
                 prefix, plain_principals, admits_everybody FROM ca LEFT JOIN policy_state ON 1 = 1";
        let (active, daily) = (
            Setting::MaxActiveCertificates,
            Setting::MaxDailyCertificates,
        );
        self.row(sql, values![active.name(), daily.name()], |row| {
            Ok(BatchStart {
                next_serial: row.next()?,
                last_certificate_id: row.next()?,
                trusted_time: row.next()?,
                last_audited: row.next()?,
                lists_keys_outside: row.next()?,
                max_active: row.next()?,
                max_daily: row.next()?,
                policy: match row.next::<Option<String>>()? {
                    Some(prefix) => Some(SigningPolicy {
                        prefix: prefix.parse().map_err(Error::damaged)?,
                        plain_principals: row.next()?,
                        admits_everybody: row.next()?,
                    }),
                    None => None,
                },
            })
        })
    }

    pub(crate) fn banned_among(&self, keys: &[Fingerprint]) -> Result<Vec<Fingerprint>> {
        let sql = "SELECT fingerprint FROM banned_keys WHERE fingerprint IN";
        self.rows_among(sql, keys, |row| row.next())
    }

    /// Whether the user holds `count` or more.
    pub(crate) fn has_active_certificates(&self, user: &str, count: u64, now: u64) -> Result<bool> {
        self.exists(
            &format!("SELECT 1 FROM certificates WHERE user_name IN ({OWNER_SPELLINGS}) AND state = 'issued' AND valid_until > ?2 LIMIT 1 OFFSET ?3"),
            values![user, ordered(now), count.saturating_sub(1)],
        )
    }

    /// Whether this CA has signed `count` or more for the user after `time`.
    pub(crate) fn has_certificates_since(&self, user: &str, count: u64, time: u64) -> Result<bool> {
        self.exists(
            &format!("SELECT 1 FROM certificates WHERE user_name IN ({OWNER_SPELLINGS}) AND imported = 0 AND issued_at > ?2 LIMIT 1 OFFSET ?3"),
            values![user, ordered(time), count.saturating_sub(1)],
        )
    }
}
