//! Moving a CA's ledger between its directory and PostgreSQL.

use std::path::Path;

use sshca_system::files::{self, AsOwner};

use crate::{
    ca::{
        audit::{self, Event},
        authority::Authority,
        directory::Directory,
        keys::{KeyStore, keyring::Keyring},
    },
    model::{Actor, Result},
    store::{Database, FORMAT, HistoryFile, Ledger, Transaction, elsewhere, occupied},
};

const NOTE: &str = "This CA's ledger is in PostgreSQL. Give --database, or set SSHCA_DATABASE.\n";

impl Authority {
    /// Fails unless `database` can be reached and holds no ledger.
    pub fn check_database_vacant(database: &Database) -> Result<()> {
        match Ledger::at(database).is_blank()? {
            true => Ok(()),
            false => Err(occupied()),
        }
    }

    /// Moves the ledger from `dir` into `database`, or finishes such a move. Without an actor it
    /// is the last step of an `init` or a `restore`, and has no audit entry of its own.
    pub fn move_to_database(dir: &Path, database: &Database, actor: Option<&Actor>) -> Result<()> {
        let dir = Directory::at(dir);
        let _owner = AsOwner::of(&dir.root);
        if !dir.ledger().exists() {
            return Err(dir.lacks_ledger());
        }
        files::check_trusted_dir(&dir.root)?;
        let _lock = dir.lock()?;
        let (from, to) = (Ledger::file(&dir.ledger())?, Ledger::at(database));
        let record = |tx: &Transaction<'_>| {
            actor.map_or(Ok(()), |actor| {
                record_move(tx, actor, format!("to {database}"))
            })
        };
        // The history goes first, so that the CA can still revoke while a long one is copied.
        if from.would_move_to(Some(&to))? {
            from.history().copy_to(to.history())?;
        }
        to.arrive(&from.leave(record, |departure| to.receive(departure))?)?;
        drop(from);
        files::write_atomic(&dir.database_note(), NOTE.as_bytes(), 0o644)?;
        HistoryFile::beside(&dir.ledger()).remove()?;
        for extension in ["db", "db-wal", "db-shm"] {
            files::remove_if_present(&dir.ledger().with_extension(extension))?;
        }
        Ok(files::sync_dir(&dir.root)?)
    }

    /// Moves the ledger from `database` into `dir`, or finishes such a move. The tables stay
    /// behind, sealed, so that other nodes learn of it.
    pub fn move_to_directory(dir: &Path, database: &Database, actor: &Actor) -> Result<()> {
        let dir = Directory::at(dir);
        let _owner = AsOwner::of(&dir.root);
        files::check_trusted_dir(&dir.root)?;
        let _lock = dir.lock()?;
        let from = Ledger::at(database);
        if from.is_blank()? {
            return Err(Ledger::absent_from(database));
        }
        let check_keys = |tx: &Transaction<'_>| {
            KeyStore::new(dir.keys(), Keyring::default()).check_belongs(&tx.all_keys()?)
        };
        let here = dir.ledger().exists().then(|| Ledger::file(&dir.ledger()));
        if from.would_move_to(here.transpose()?.as_ref())? {
            from.read(check_keys)?;
            (from.history()).copy_to(HistoryFile::beside(&dir.ledger()).store())?;
        }
        let record = |tx: &Transaction<'_>| {
            check_keys(tx)?;
            record_move(tx, actor, format!("from {database}"))
        };
        let ticket = from.leave(record, |departure| {
            if dir.ledger().exists() {
                return Ledger::file(&dir.ledger())?.receive(departure);
            }
            let unfinished = dir.ledger().with_extension("moving");
            Ledger::create(&unfinished, FORMAT, |tx| departure.copy_into(tx))?;
            dir.put_ledger(&unfinished)
        })?;
        if !dir.ledger().exists() {
            return Err(elsewhere());
        }
        Ledger::file(&dir.ledger())?.arrive(&ticket)?;
        files::remove_if_present(&dir.withheld_note())?;
        Ok(files::remove_if_present(&dir.database_note())?)
    }
}

fn record_move(tx: &Transaction<'_>, actor: &Actor, detail: String) -> Result<()> {
    let event = Event {
        detail,
        ..Event::new("move-ledger")
    };
    Ok(audit::attempt(
        tx,
        actor,
        sshca_system::now(),
        event,
        |_, _, _| Ok(()),
    )??)
}
