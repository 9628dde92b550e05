//! Storing settings. One that has no row has its default.

use crate::{
    model::{Result, Setting},
    store::{engine::Transaction, value::values},
};

impl Transaction<'_> {
    pub(crate) fn setting(&self, setting: Setting) -> Result<String> {
        let mut stored = self.column(
            "SELECT value FROM settings WHERE name = ?1",
            values![setting.name()],
        )?;
        Ok(stored
            .pop()
            .unwrap_or_else(|| setting.default_value().to_owned()))
    }

    pub(crate) fn store_setting(&self, setting: Setting, value: &str) -> Result<()> {
        self.execute(
            "INSERT INTO settings (name, value) VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET value = excluded.value",
            values![setting.name(), value],
        )?;
        Ok(())
    }
}
