//! Making a new CA. The ledger is put in place last and in one step, so a directory holds either
//! a whole CA or none.

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    path::Path,
};

use sshca_system::files::{self, AsOwner, FileError};

use super::{
    audit::{self, Event},
    authority::Authority,
    directory::Directory,
    keys::{KeyStore, keyring::Keyring, source::KeySource},
    serials::Jump,
};
use crate::{
    model::{Actor, Error, Result},
    store::{FORMAT, Ledger, Purpose},
};

const UNFINISHED_LEDGER: &str = "ledger.new";

impl Authority {
    /// Makes a CA in `dir`, with an issuer, a root key and a token key. It never overwrites one.
    pub fn init(dir: &Path, issuer: KeySource, actor: &Actor) -> Result<Self> {
        Self::init_with(dir, &issuer, None, &Keyring::default(), actor)
    }

    /// Like [`Authority::init`], with the key files under `passphrase`, and a token's PIN from
    /// `keyring`, which may ask for it.
    pub fn init_with(
        dir: &Path,
        issuer: &KeySource,
        passphrase: Option<&str>,
        keyring: &Keyring,
        actor: &Actor,
    ) -> Result<Self> {
        keyring.asking(|| Self::create(dir, issuer, passphrase, keyring, actor))
    }

    /// Fails if `dir` holds a CA or its remains, so that nobody is asked for a passphrase in vain.
    pub fn check_vacant(dir: &Path) -> Result<()> {
        check_vacant(&Directory::at(dir))
    }

    fn create(
        dir: &Path,
        issuer: &KeySource,
        passphrase: Option<&str>,
        keyring: &Keyring,
        actor: &Actor,
    ) -> Result<Self> {
        let directory = Directory::at(dir);
        files::create_dir(dir, 0o700)?;
        let _owner = AsOwner::of_new(dir)?;
        check_vacant(&directory)?;
        make_private(&directory)?;
        let lock = directory.lock()?;
        check_vacant(&directory)?;

        let imported = !matches!(issuer, KeySource::Generate(_) | KeySource::Fresh(_));
        let fresh = &KeySource::default();
        let keys = [
            (Purpose::Issuer, issuer),
            (Purpose::Root, fresh),
            (Purpose::Token, fresh),
        ];
        let mut store = KeyStore::new(directory.keys(), keyring.clone());
        if let Some(passphrase) = passphrase {
            store.protect_with(passphrase)?;
        }
        let unfinished = dir.join(UNFINISHED_LEDGER);
        if unfinished.exists() {
            // The keys of an init that was killed, which nothing has ever used.
            store.remove_all();
        }
        Ledger::create(&unfinished, FORMAT, |tx| {
            let event = Event {
                detail: "made the CA".to_owned(),
                ..Event::new("init")
            };
            Ok(audit::attempt(
                tx,
                actor,
                sshca_system::now(),
                event,
                |tx, now, event| {
                    keys.iter().try_for_each(|(purpose, source)| {
                        let key = store.candidate(*purpose, source)?;
                        let row = store.create(key, tx.next_serial()?, now)?;
                        event
                            .fingerprint
                            .get_or_insert(row.public_key.fingerprint());
                        tx.insert_key(&row)?;
                        if *purpose == Purpose::Issuer {
                            tx.admit_issuer(&row, imported)?;
                            if imported {
                                Jump::for_key(tx, &row.public_key, None, now)?.apply(tx)?;
                            }
                            return tx.make_default_issuer(&row);
                        }
                        tx.make_current(&row)
                    })
                },
            )??)
        })?;
        directory.put_ledger(&unfinished)?;
        drop(lock);

        let authority = Self::open(dir)?.with_keyring(keyring.clone());
        authority.sync()?;
        Ok(authority)
    }
}

/// Derived files without a ledger are the remains of a CA, or somebody else's.
pub(crate) fn check_vacant(dir: &Directory) -> Result<()> {
    let ours = [
        dir.ledger(),
        dir.database_note(),
        dir.trusted_keys(),
        dir.revoked_keys(),
        dir.bundle(),
    ];
    match ours
        .into_iter()
        .chain(dir.unapplied_log())
        .find(|path| path.symlink_metadata().is_ok())
    {
        Some(path) => Err(Error::AlreadyExists(path)),
        None => Ok(()),
    }
}

/// Closes an empty directory to others, and leaves alone one that has another use, such as /tmp.
pub(crate) fn make_private(dir: &Directory) -> Result<()> {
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
