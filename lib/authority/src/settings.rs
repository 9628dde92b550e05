//! Settings that live in the ledger, and so hold for every process that uses the CA.

use crate::{Actor, Authority, Refusal, audit::Event, error::Result};

/// Something that can be set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// Whether audit entries also go to syslog.
    AuditSyslog,
}

impl Setting {
    /// Every setting.
    pub const ALL: &[Self] = &[Self::AuditSyslog];

    /// Its name in commands and in the ledger.
    pub fn name(self) -> &'static str {
        match self {
            Self::AuditSyslog => "audit-syslog",
        }
    }

    pub(crate) fn default_value(self) -> &'static str {
        match self {
            Self::AuditSyslog => "false",
        }
    }

    fn check(self, value: &str) -> Result<(), Refusal> {
        let problem = match self {
            Self::AuditSyslog if matches!(value, "true" | "false") => return Ok(()),
            Self::AuditSyslog => "is neither true nor false",
        };
        Err(Refusal::BadValue {
            what: self.name(),
            value: value.to_owned(),
            problem,
        })
    }
}

impl Authority {
    /// The value in force.
    pub fn setting(&self, setting: Setting) -> Result<String> {
        self.ledger.read(|tx| tx.setting(setting))
    }

    /// Changes a setting.
    pub fn set(&self, actor: &Actor, setting: Setting, value: &str) -> Result<()> {
        self.change(actor, Event::new("config-set"), |tx, _, event| {
            setting.check(value)?;
            event.detail = format!("{} = {value}", setting.name());
            tx.store_setting(setting, value)
        })
    }
}
