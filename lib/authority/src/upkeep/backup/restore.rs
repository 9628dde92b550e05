//! Restoring. The CA is built aside and its ledger moves into place last, so a directory holds
//! either a whole CA or none.

use std::{
    fs,
    io::{BufRead, BufReader, Cursor, Read},
    path::Path,
};

use serde::Serialize;
use sshca_formats::{json::timestamp, time::format_time};
use sshca_system::files::{self, FileError};

use super::{
    MAX_FILE_BYTES, MAX_KEY_FILES, PORTAL_CONFIG,
    archive::{Item, Reader},
    encryption, is_plain_name, opening, read_if_present,
};
use crate::{
    ca::{
        audit::Event, authority::Authority, directory::Directory, init,
        recovery::counters::jump_serials, requests,
    },
    model::{Actor, BackupError, Error, Merged, Result},
    store::{Ledger, Loader},
};

const STAGING: &str = "restore.new";

/// How far a backup's time may lie ahead of this machine's clock.
const CLOCK_TOLERANCE: u64 = 300;

/// A backup that is about to be read.
pub struct BackupFile {
    input: Box<dyn Read>,
    encrypted: bool,
}

/// What a restore did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Restored {
    /// When the backup was made.
    #[serde(with = "timestamp")]
    pub backup_created_at: u64,
    /// What the given bundle brought back. Without one, the CA publishes nothing yet.
    pub merged: Option<Merged>,
}

impl BackupFile {
    /// Reads only as much as tells whether it is encrypted, so `input` may be a pipe.
    pub fn new(mut input: impl Read + 'static) -> Result<Self> {
        let start = opening(&mut input).map_err(BackupError::Read)?;
        Ok(Self {
            encrypted: start == encryption::MAGIC.as_bytes(),
            input: Box::new(Cursor::new(start).chain(input)),
        })
    }

    /// Whether it needs a passphrase.
    pub fn is_encrypted(&self) -> bool {
        self.encrypted
    }

    fn open(self, passphrase: Option<&str>) -> Result<Reader<Box<dyn BufRead>>> {
        Reader::new(match (self.encrypted, passphrase) {
            (false, _) => Box::new(BufReader::new(self.input)) as Box<dyn BufRead>,
            (true, Some(passphrase)) => Box::new(encryption::decrypting(self.input, passphrase)?),
            (true, None) => return Err(BackupError::NeedsPassphrase.into()),
        })
    }
}

impl Authority {
    /// Brings a CA back in `dir`, never over another. With `bundle`, it also does
    /// [`Authority::merge_bundle`]. No key is used: [`Authority::sync`] then writes the CA's files.
    pub fn restore(
        dir: &Path,
        backup: BackupFile,
        passphrase: Option<&str>,
        bundle: Option<&[u8]>,
        actor: &Actor,
    ) -> Result<Restored> {
        let target = Directory::at(dir);
        let staging = Directory {
            root: dir.join(STAGING),
        };
        init::check_vacant(&target)?;
        let archive = backup.open(passphrase)?;
        files::create_dir(dir, 0o700)?;
        let _owner = files::AsOwner::of_new(dir)?;
        init::make_private(&target)?;
        let _lock = target.lock()?;
        init::check_vacant(&target)?;
        discard(&staging, &target);
        if fs::read_dir(target.keys()).is_ok_and(|mut keys| keys.next().is_some()) {
            return Err(Error::AlreadyExists(target.keys()));
        }

        let restored = unpack(archive, &staging)
            .and_then(|created_at| Self::open(&staging.root)?.resume(actor, created_at, bundle))
            .and_then(|restored| move_in(&staging, &target).map(|()| restored));
        discard(&staging, &target);
        restored
    }

    /// Holds publication back, and leaves behind every serial that the lost CA can have used.
    fn resume(self, actor: &Actor, created_at: u64, bundle: Option<&[u8]>) -> Result<Restored> {
        if created_at > self.now().saturating_add(CLOCK_TOLERANCE) {
            return Err(BackupError::ClockBehind(created_at).into());
        }
        self.change(actor, Event::new("restore"), |tx, now, event| {
            let serial = jump_serials(tx, 0)?;
            event.detail = format!(
                "from a backup of {}; serials go on from {serial}",
                format_time(created_at)
            );
            // No bundle tells which of them were revoked after the backup.
            tx.delete_all_credentials()?;
            tx.delete_spendable_secrets()?;
            tx.end_workloads_tokens(now)?;
            // No bundle tells which of SCIM's locks an administrator has repeated since.
            tx.disown_all_scim_locks()?;
            requests::end_all_after_rollback(tx, now)?;
            tx.suspend_policy()?;
            tx.set_awaited_merge(Some(created_at))
        })?;
        Ok(Restored {
            backup_created_at: created_at,
            merged: bundle
                .map(|bundle| self.merge_bundle(actor, bundle))
                .transpose()?,
        })
    }
}

/// Loads the rows into the tables of the backup's own format, which opening the ledger then
/// migrates. Gives the time of the backup.
fn unpack(mut archive: Reader<impl BufRead>, staging: &Directory) -> Result<u64> {
    let Some(Item::CreatedAt(created_at)) = archive.next()? else {
        return Err(BackupError::damaged("it has no date"));
    };
    files::create_dir(&staging.root, 0o700)?;
    files::create_dir(&staging.keys(), 0o700)?;
    Ledger::create(&staging.ledger(), archive.format, |tx| {
        let mut loader = Loader::new(tx)?;
        let mut files_left = MAX_KEY_FILES;
        while let Some(item) = archive.next()? {
            match item {
                Item::Key { name, contents } if is_plain_name(&name) && files_left > 0 => {
                    files_left -= 1;
                    write_new(&staging.keys().join(name), &contents.0)?;
                }
                Item::Key { .. } => {
                    return Err(BackupError::damaged("a key file's name is not allowed"));
                }
                Item::PortalConfig(contents) => {
                    write_new(&staging.root.join(PORTAL_CONFIG), &contents.0)?;
                }
                Item::Table { name, columns } => loader.begin_table(&name, columns)?,
                Item::Row(cells) => loader.insert(cells)?,
                Item::CreatedAt(_) | Item::Sha256(_) => {
                    return Err(BackupError::damaged("a line is out of place"));
                }
            }
        }
        loader.finish()
    })?;
    Ok(created_at)
}

fn write_new(path: &Path, contents: &[u8]) -> Result<()> {
    if contents.len() > MAX_FILE_BYTES || path.exists() {
        return Err(BackupError::damaged("a file is too large or comes twice"));
    }
    Ok(files::write_atomic(path, contents, 0o600)?)
}

fn move_in(staging: &Directory, target: &Directory) -> Result<()> {
    let rename = |from: &Path, to: &Path| {
        fs::rename(from, to).map_err(|error| FileError::io(to, error))?;
        files::sync_dir(&target.root)
    };
    // Closing the ledger empties its log into it, unless the disk is full.
    if staging.unapplied_log().is_some() {
        return Err(Error::Ledger(
            "it was not written whole; check that the disk has space".to_owned(),
        ));
    }
    let [config, place] = [staging, target].map(|dir| dir.root.join(PORTAL_CONFIG));
    match (read_if_present(&config)?, read_if_present(&place)?) {
        (Some(ours), Some(theirs)) if ours != theirs => return Err(Error::AlreadyExists(place)),
        (Some(_), None) => rename(&config, &place)?,
        _ => {}
    }
    rename(&staging.keys(), &target.keys())?;
    target.put_ledger(&staging.ledger())
}

/// Removes what a restore left, with its keys if they moved in and its ledger did not.
fn discard(staging: &Directory, target: &Directory) {
    if staging.ledger().exists() && !staging.keys().exists() {
        let _ = fs::rename(target.keys(), staging.keys());
    }
    // The ledger goes first, so that an interruption here cannot look like the case above.
    let _ = fs::remove_file(staging.ledger());
    let _ = fs::remove_dir_all(&staging.root);
}
