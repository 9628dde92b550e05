//! The settings that the ledger keeps.

use sshca_formats::time::{DAY, parse_duration};

use super::refusal::Refusal;

/// Something that can be set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// Whether audit entries also go to syslog.
    AuditSyslog,
    /// The longest that a temporary key lasts.
    TemporaryKeyMaxTtl,
    /// How many active certificates one user may hold.
    MaxActiveCertificates,
    /// How many certificates one user may get in 24 hours.
    MaxDailyCertificates,
    /// How long the login history keeps an entry.
    HistoryRetention,
    /// How many entries one host may add to the login history in a day.
    HistoryDailyLimit,
    /// Whether the portal also sends the login history to syslog.
    HistorySyslog,
}

impl Setting {
    /// Every setting.
    pub const ALL: &[Self] = &[
        Self::AuditSyslog,
        Self::TemporaryKeyMaxTtl,
        Self::MaxActiveCertificates,
        Self::MaxDailyCertificates,
        Self::HistoryRetention,
        Self::HistoryDailyLimit,
        Self::HistorySyslog,
    ];

    /// Its name in commands and in the ledger.
    pub fn name(self) -> &'static str {
        match self {
            Self::AuditSyslog => "audit-syslog",
            Self::TemporaryKeyMaxTtl => "temporary-key-max-ttl",
            Self::MaxActiveCertificates => "max-active-certificates",
            Self::MaxDailyCertificates => "max-daily-certificates",
            Self::HistoryRetention => "history-retention",
            Self::HistoryDailyLimit => "history-daily-limit",
            Self::HistorySyslog => "history-syslog",
        }
    }

    pub(crate) fn default_value(self) -> &'static str {
        match self {
            Self::AuditSyslog | Self::HistorySyslog => "false",
            Self::HistoryRetention => "400d",
            Self::HistoryDailyLimit => "200000",
            Self::TemporaryKeyMaxTtl => "24h",
            Self::MaxActiveCertificates | Self::MaxDailyCertificates => "unlimited",
        }
    }

    pub(crate) fn check(self, value: &str) -> Result<(), Refusal> {
        let problem = match self {
            Self::AuditSyslog | Self::HistorySyslog => match value {
                "true" | "false" => return Ok(()),
                _ => "is neither true nor false",
            },
            Self::HistoryRetention => match parse_duration(value).map(|time| time.as_secs()) {
                Ok(DAY..) => return Ok(()),
                _ if value == "forever" => return Ok(()),
                _ => "is neither a duration of a day or more, such as 90d, nor forever",
            },
            Self::HistoryDailyLimit => match value.parse() {
                Ok(100..=100_000_000_u64) => return Ok(()),
                _ if value == "unlimited" => return Ok(()),
                _ => "is neither a number from 100 to 100000000 nor unlimited",
            },
            Self::TemporaryKeyMaxTtl => match parse_duration(value).map(|ttl| ttl.as_secs()) {
                Ok(seconds) if (1..=365 * DAY).contains(&seconds) => return Ok(()),
                _ => "is not a duration from 1s to 365d",
            },
            Self::MaxActiveCertificates | Self::MaxDailyCertificates => match value.parse() {
                Ok(1..=1_000_000_u64) => return Ok(()),
                _ if value == "unlimited" => return Ok(()),
                _ => "is neither a number from 1 to 1000000 nor unlimited",
            },
        };
        Err(Refusal::BadValue {
            what: self.name(),
            value: value.to_owned(),
            problem,
        })
    }
}
