//! Whether a CA's ledger is in its directory or in PostgreSQL, and moving it between them.

use std::path::Path;

use sshca_formats::{Bundle, SignedBundle};
use sshca_system::files::{self, AsOwner};

use crate::{
    Actor, Authority, BundleState, Database, Error, HostFiles, Keyring,
    audit::{self, Event},
    directory::Directory,
    error::Result,
    keys::KeyStore,
    ledger::{Ledger, Transaction, transfer},
};

const NOTE: &str = "This CA's ledger is in PostgreSQL. Give --database, or set SSHCA_DATABASE.\n";

impl Authority {
    /// Opens the CA whose keys are in `dir`, with its ledger in `database` or else in `dir` too.
    /// With a database, no method may be called on a worker thread of an async runtime.
    pub fn open_with(dir: &Path, database: Option<&Database>) -> Result<Self> {
        let Some(database) = database else {
            return Self::open(dir);
        };
        let dir = shared_directory(dir)?;
        let ca = Self {
            ledger: Ledger::connect(database)?,
            keys: KeyStore::new(dir.keys(), Keyring::default()).among_several(),
            dir,
            clock: Box::new(sshca_system::now),
        };
        let known = ca.ledger.read(|tx| tx.all_keys())?;
        ca.keys.check_belongs(&known)?;
        Ok(ca)
    }

    /// Fails unless `database` can be reached and holds no ledger.
    pub fn check_database_vacant(database: &Database) -> Result<()> {
        match Ledger::at(database).is_blank()? {
            true => Ok(()),
            false => Err(transfer::occupied()),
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
        to.arrive(&from.leave(record, |departure| to.receive(departure))?)?;
        drop(from);
        files::write_atomic(&dir.database_note(), NOTE.as_bytes(), 0o644)?;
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
        let record = |tx: &Transaction<'_>| {
            KeyStore::new(dir.keys(), Keyring::default()).check_belongs(&tx.all_keys()?)?;
            record_move(tx, actor, format!("from {database}"))
        };
        let ticket = from.leave(record, |departure| {
            if dir.ledger().exists() {
                return Ledger::file(&dir.ledger())?.receive(departure);
            }
            let unfinished = dir.ledger().with_extension("moving");
            Ledger::create(&unfinished, |tx| departure.copy_into(tx))?;
            dir.put_ledger(&unfinished)
        })?;
        if !dir.ledger().exists() {
            return Err(transfer::elsewhere());
        }
        Ledger::file(&dir.ledger())?.arrive(&ticket)?;
        files::remove_if_present(&dir.withheld_note())?;
        Ok(files::remove_if_present(&dir.database_note())?)
    }

    /// Brings the directory's files up to the stored bundle, which another node may have signed.
    pub fn keep_host_files(&self) -> Result<()> {
        self.write_own_files()
    }

    /// The errors of the keys that may have to sign, and whose files this node lacks.
    pub fn missing_keys(&self) -> Result<Vec<Error>> {
        let keys = self.keys_in_use()?;
        Ok(keys
            .iter()
            .filter_map(|key| self.keys.missing(key))
            .collect())
    }

    /// What `dir` last held for hosts, for a server that starts while its database is away.
    pub fn kept_host_files(dir: &Path) -> Result<HostFiles> {
        let dir = shared_directory(dir)?;
        let _owner = AsOwner::of(&dir.root);
        let read = |path: &Path| files::read_trusted(path, Bundle::MAX_BYTES);
        let bundle = read(&dir.bundle())?;
        let contents = SignedBundle::parse(&bundle)
            .and_then(|file| file.verify(&file.claimed_signer()))
            .map_err(|cause| Error::Misplaced(format!("{:?}: {cause}", dir.bundle())))?;
        let is_withheld = dir.withheld_note().exists();
        Ok(HostFiles {
            state: BundleState {
                version: contents.version,
                generated_at: contents.generated_at,
                is_behind: false,
                pressing_changes: 0,
                served_version: None,
                awaits_merge_since: is_withheld.then_some(contents.generated_at),
            },
            trusted_keys: read(&dir.trusted_keys())?,
            krl: read(&dir.revoked_keys())?,
            bundle,
        })
    }

    /// A restored CA's files must not be served, and without the database only this tells.
    pub(crate) fn note_withholding(&self) -> Result<()> {
        if !self.ledger.is_shared() {
            return Ok(());
        }
        let note = self.dir.withheld_note();
        match (self.ledger.read(|tx| tx.awaited_merge())?, note.exists()) {
            (Some(_), false) => Ok(files::write_atomic(&note, &[], 0o644)?),
            (None, true) => Ok(files::remove_if_present(&note)?),
            _ => Ok(()),
        }
    }
}

fn shared_directory(root: &Path) -> Result<Directory> {
    let dir = Directory::at(root);
    if !root.exists() {
        return Err(Error::NoCa(dir.root));
    }
    let _owner = AsOwner::of(root);
    files::check_trusted_dir(root)?;
    if dir.ledger().exists() {
        return Err(Error::Misplaced(format!(
            "{root:?} has a ledger of its own; leave out --database and SSHCA_DATABASE, or move it with `sshca-cli move-ledger`"
        )));
    }
    Ok(dir)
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
