//! Settings that live in the ledger, and so hold for every process that uses the CA.

use super::{audit::Event, authority::Authority};
use crate::model::{Actor, Result, Setting};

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
