//! Storing settings. One that has no row has its default.

use crate::{
    model::{Result, Setting},
    store::{engine::Transaction, value::values},
};

impl Transaction<'_> {
    pub(crate) fn setting(&self, setting: Setting) -> Result<String> {
        let stored = self.settings_row(setting.name())?;
        Ok(stored.unwrap_or_else(|| setting.default_value().to_owned()))
    }

    pub(crate) fn store_setting(&self, setting: Setting, value: &str) -> Result<()> {
        self.put_settings_row(setting.name(), value)
    }

    /// The table also holds the CA's own notes, such as a move's seal.
    pub(in crate::store) fn settings_row(&self, name: &str) -> Result<Option<String>> {
        let sql = "SELECT value FROM settings WHERE name = ?1";
        Ok(self.column(sql, values![name])?.pop())
    }

    pub(in crate::store) fn put_settings_row(&self, name: &str, value: &str) -> Result<()> {
        let sql = "INSERT INTO settings (name, value) VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET value = excluded.value";
        self.execute(sql, values![name, value]).map(drop)
    }
}
