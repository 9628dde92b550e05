//! Moving a ledger to the other engine, so that at most one of the two is ever in use.
//!
//! A ledger with a seal refuses every transaction. The copy is committed sealed, then the original
//! is sealed, and only then is the copy's seal removed. Running a move again finishes it.

use super::{
    dump::Loader,
    engine::Transaction,
    ledger::Ledger,
    migrations::{FORMAT, check_known},
    seal::{ARRIVING, LEFT, sealed},
    value::{Access, values},
};
use crate::model::{Error, Result};

const ROWS_AT_ONCE: usize = 100;

impl Ledger {
    /// The first half of a move. `last_change` is made just before the copy, and `copy` must pass
    /// what it is given to [`Ledger::receive`]. A ledger that has left already copies nothing.
    pub(crate) fn leave(
        &self,
        last_change: impl FnOnce(&Transaction<'_>) -> Result<()>,
        copy: impl FnOnce(&Departure<'_>) -> Result<()>,
    ) -> Result<Ticket> {
        if self
            .database
            .transaction(Access::Read, |tx| tx.seal())?
            .is_none()
        {
            self.check_usable()?;
            self.migrate()?;
        }
        self.database.transaction(Access::Write, |tx| {
            check_known(tx.needed_format()?)?;
            let id = match tx.seal()? {
                Some(seal) => seal
                    .strip_prefix(LEFT)
                    .ok_or_else(|| sealed(&seal))?
                    .to_owned(),
                None => {
                    last_change(tx)?;
                    let id = uuid::Uuid::new_v4().to_string();
                    copy(&Departure { tx, id: &id })?;
                    tx.put_seal(LEFT, &id)?;
                    id
                }
            };
            let audit_head = tx.audit_head()?;
            Ok(Ticket { id, audit_head })
        })
    }

    /// Whether a move from this ledger to `other` would begin now, and overwrite no CA.
    pub(crate) fn would_move_to(&self, other: Option<&Self>) -> Result<bool> {
        let look = |tx: &Transaction<'_>| match tx.is_blank()? {
            true => Ok(None),
            false => Ok(Some((tx.seal()?.is_some(), tx.first_key()?))),
        };
        let Some((false, own_key)) = self.database.transaction(Access::Read, look)? else {
            return Ok(false);
        };
        let found = other.map(|it| it.database.transaction(Access::Read, look));
        let found = found.transpose()?.flatten();
        Ok(found.is_none_or(|(is_sealed, key)| is_sealed && key == own_key))
    }

    /// Takes a sealed copy. It replaces nothing but a sealed ledger of the same CA.
    pub(crate) fn receive(&self, departure: &Departure<'_>) -> Result<()> {
        self.database.transaction(Access::Write, |tx| {
            if tx.is_blank()? {
                tx.create_tables(FORMAT)?;
            } else if tx.seal()?.is_none() || tx.first_key()? != departure.tx.first_key()? {
                return Err(occupied());
            }
            // An earlier release may have left these tables behind.
            tx.migrate_to(FORMAT)?;
            departure.copy_into(tx)
        })
    }

    /// The second half of a move.
    pub(crate) fn arrive(&self, ticket: &Ticket) -> Result<()> {
        self.database.transaction(Access::Write, |tx| {
            let (sequence, hash) = &ticket.audit_head;
            let is_the_copy = !tx.is_blank()?
                && match tx.seal()? {
                    Some(seal) => seal.strip_prefix(ARRIVING) == Some(&ticket.id),
                    None => tx.exists(
                        "SELECT 1 FROM audit WHERE sequence = ?1 AND hash = ?2",
                        values![*sequence, hash],
                    )?,
                };
            if !is_the_copy {
                return Err(elsewhere());
            }
            tx.remove_seal()
        })
    }
}

/// A ledger that holds still to be copied.
pub(crate) struct Departure<'a> {
    tx: &'a Transaction<'a>,
    id: &'a str,
}

/// Tells the copy of a ledger that has left from any other.
pub(crate) struct Ticket {
    id: String,
    audit_head: (u64, String),
}

impl Departure<'_> {
    pub(crate) fn copy_into(&self, tx: &Transaction<'_>) -> Result<()> {
        let mut loader = Loader::new(tx)?;
        for table in self.tx.tables()? {
            loader.begin_table(&table.name, table.columns.clone())?;
            let mut rows = Vec::new();
            self.tx.dump(&table, |row| {
                rows.push(row);
                match rows.len() < ROWS_AT_ONCE {
                    true => Ok(()),
                    false => loader.insert_together(std::mem::take(&mut rows)),
                }
            })?;
            loader.insert_together(rows)?;
        }
        loader.finish()?;
        tx.put_seal(ARRIVING, self.id)
    }
}

impl Transaction<'_> {
    fn first_key(&self) -> Result<String> {
        self.value("SELECT id FROM keys ORDER BY position LIMIT 1", &[])
    }
}

pub(crate) fn occupied() -> Error {
    Error::Misplaced(
        "the destination already holds a ledger, and a CA is never overwritten; give an empty database"
            .to_owned(),
    )
}

pub(crate) fn elsewhere() -> Error {
    Error::Misplaced(
        "this ledger was moved to another place than the one given; check --database and --dir"
            .to_owned(),
    )
}
