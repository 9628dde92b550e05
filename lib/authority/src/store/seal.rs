//! The row of `settings` that closes a ledger to every transaction.

use super::{engine::Transaction, value::values};
use crate::model::{Error, Result};

impl Transaction<'_> {
    pub(super) fn check_unsealed(&self) -> Result<()> {
        self.seal()?.map_or(Ok(()), |seal| Err(sealed(&seal)))
    }

    pub(super) fn seal(&self) -> Result<Option<String>> {
        let sql = "SELECT value FROM settings WHERE name = ?1";
        Ok(self.column(sql, values![SEAL])?.pop())
    }

    pub(super) fn put_seal(&self, state: &str, id: &str) -> Result<()> {
        let sql = "INSERT INTO settings (name, value) VALUES (?1, ?2)";
        self.execute(sql, values![SEAL, format!("{state}{id}")])
            .map(drop)
    }
}

/// A row of `settings`.
pub(super) const SEAL: &str = "sealed-by-move";

pub(super) const ARRIVING: &str = "arriving ";

pub(super) const LEFT: &str = "left ";

pub(super) fn sealed(seal: &str) -> Error {
    Error::Misplaced(match seal.starts_with(LEFT) {
        true => "the ledger has been moved away from here; check --database, or run `sshca-cli move-ledger` again if it was interrupted",
        false => "the ledger's move is not finished; run the same `sshca-cli move-ledger` again",
    }.to_owned())
}
