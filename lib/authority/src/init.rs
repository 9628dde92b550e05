//! Making a new CA. The ledger is put in place last and in one step, so a directory holds either
//! a whole CA or none.

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    path::Path,
};

use sshca_formats::{PrivateKey, Signer};
use sshca_system::files::{self, FileError};

use crate::{
    Actor, Authority, Error, KeyKind,
    audit::{self, Event},
    directory::Directory,
    error::Result,
    keys::KeyStore,
    ledger::{
        Ledger,
        keys::{KeyRow, Purpose},
    },
};

const UNFINISHED_LEDGER: &str = "ledger.new";

/// Where the key that signs certificates comes from.
#[derive(Debug)]
#[non_exhaustive]
pub enum IssuerKey {
    /// Make a new one.
    Generate(KeyKind),
    /// Use this one.
    Import(Box<PrivateKey>),
}

impl Authority {
    /// Makes a CA in `dir`, with an issuer, a root key and a token key. It never overwrites one.
    pub fn init(dir: &Path, issuer: IssuerKey, actor: &Actor) -> Result<Self> {
        let directory = Directory {
            root: dir.to_owned(),
        };
        files::create_dir(dir, 0o700)?;
        check_vacant(&directory)?;
        make_private(&directory)?;
        let lock = directory.lock()?;
        check_vacant(&directory)?;

        let issuer = match issuer {
            IssuerKey::Generate(kind) => kind.generate()?,
            IssuerKey::Import(key) => *key,
        };
        let issuer_fingerprint = issuer.public_key().fingerprint();
        let keys = [
            (Purpose::Issuer, issuer),
            (Purpose::Root, KeyKind::Ed25519.generate()?),
            (Purpose::Token, KeyKind::Ed25519.generate()?),
        ];
        let store = KeyStore::new(directory.keys());
        let unfinished = dir.join(UNFINISHED_LEDGER);
        if unfinished.exists() {
            // The keys of an init that was killed, which nothing has ever used.
            store.remove_all();
        }
        Ledger::create(&unfinished, |tx| {
            let event = Event {
                fingerprint: Some(issuer_fingerprint),
                detail: "made the CA".to_owned(),
                ..Event::new("init")
            };
            Ok(audit::attempt(
                tx,
                actor,
                sshca_system::now(),
                event,
                |tx, now, _| {
                    keys.iter().try_for_each(|(purpose, key)| {
                        let row = KeyRow::new(*purpose, key.public_key(), tx.next_serial()?, now);
                        store.store(&row, key)?;
                        tx.insert_key(&row)?;
                        tx.make_current(&row)
                    })
                },
            )??)
        })?;
        fs::rename(&unfinished, directory.ledger())
            .map_err(|error| FileError::io(&unfinished, error))?;
        files::sync_dir(dir)?;
        drop(lock);

        let authority = Self::open(dir)?;
        authority.sync()?;
        Ok(authority)
    }
}

/// Derived files without a ledger are the remains of a CA, or somebody else's.
fn check_vacant(dir: &Directory) -> Result<()> {
    let ours = [
        dir.ledger(),
        dir.ledger().with_extension("db-wal"),
        dir.trusted_keys(),
        dir.revoked_keys(),
        dir.bundle(),
    ];
    match ours
        .into_iter()
        .find(|path| path.symlink_metadata().is_ok())
    {
        Some(path) => Err(Error::AlreadyExists(path)),
        None => Ok(()),
    }
}

/// Closes an empty directory to others, and leaves alone one that has another use, such as /tmp.
fn make_private(dir: &Directory) -> Result<()> {
    let failed = |error| FileError::io(&dir.root, error);
    if fs::metadata(&dir.root)
        .map_err(failed)?
        .permissions()
        .mode()
        & 0o077
        != 0
    {
        let mut entries = fs::read_dir(&dir.root).map_err(failed)?.flatten();
        if entries.any(|entry| entry.file_name() != "lost+found" && entry.path() != dir.lock_file())
        {
            return Err(Error::SharedDirectory(dir.root.clone()));
        }
        fs::set_permissions(&dir.root, Permissions::from_mode(0o700)).map_err(failed)?;
    }
    Ok(files::check_trusted_dir(&dir.root)?)
}
