//! The row of `settings` that every transaction reads first, in every release.
//!
//! A move's seal closes the ledger to all programs. A fence closes it to those that do not know a
//! format. The two share the row because release 0.1.0 looks nowhere else once it is running.

use super::{engine::Transaction, migrations::check_known, value::values};
use crate::model::{Error, Result};

pub(super) const ARRIVING: &str = "arriving ";
pub(super) const LEFT: &str = "left ";
const NEEDS_FORMAT: &str = "needs format ";
const ROW: &str = "sealed-by-move";

impl Transaction<'_> {
    /// Fails if the ledger is sealed, or fenced off from this program.
    pub(super) fn check_open(&self) -> Result<()> {
        let Some(value) = self.seal_or_fence()? else {
            return Ok(());
        };
        match value.strip_prefix(NEEDS_FORMAT).map(str::parse) {
            Some(format) => check_known(format.map_err(Error::damaged)?).map(drop),
            None => Err(sealed(&value)),
        }
    }

    pub(super) fn seal(&self) -> Result<Option<String>> {
        let value = self.seal_or_fence()?;
        Ok(value.filter(|value| !value.starts_with(NEEDS_FORMAT)))
    }

    pub(super) fn put_seal(&self, state: &str, id: &str) -> Result<()> {
        self.put_settings_row(ROW, &format!("{state}{id}"))
    }

    /// Puts back the fence that the seal took the place of.
    pub(super) fn remove_seal(&self) -> Result<()> {
        match self.needed_format()? {
            1 => self
                .execute("DELETE FROM settings WHERE name = ?1", values![ROW])
                .map(drop),
            format => self.put_seal(NEEDS_FORMAT, &format.to_string()),
        }
    }

    /// Stops the programs that do not know `format`: those that start later, and at their next
    /// transaction those that are running.
    pub(crate) fn fence_off_before(&self, format: u64) -> Result<()> {
        let format = format.max(self.needed_format()?);
        self.execute("UPDATE ca SET format = ?1", values![format])?;
        if self.seal()?.is_none() {
            self.put_seal(NEEDS_FORMAT, &format.to_string())?;
        }
        let guard =
            "INSERT INTO fence_guard (setting) VALUES (?1) ON CONFLICT (setting) DO NOTHING";
        self.execute(guard, values![ROW]).map(drop)
    }

    fn seal_or_fence(&self) -> Result<Option<String>> {
        self.settings_row(ROW)
    }
}

pub(super) fn sealed(seal: &str) -> Error {
    Error::Misplaced(match seal.starts_with(LEFT) {
        true => "the ledger has been moved away from here; check --database, or run `sshca-cli move-ledger` again if it was interrupted",
        false => "the ledger's move is not finished; run the same `sshca-cli move-ledger` again",
    }.to_owned())
}
