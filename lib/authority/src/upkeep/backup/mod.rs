//! Backing a CA up, restoring it, and merging back what was revoked in between.

pub(crate) mod merge;
pub(crate) mod restore;

mod archive;
mod encryption;

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    path::Path,
};

use serde::Serialize;
use sshca_formats::json::timestamp;
use sshca_system::files::{self, FileError};
use zeroize::Zeroizing;

use self::archive::{Item, Writer};
use crate::{
    ca::{audit::Event, authority::Authority},
    model::{Actor, BackupError, Result},
    store::{Bytes, Transaction},
};

const PORTAL_CONFIG: &str = "portal.toml";

const MAX_FILE_BYTES: usize = 1 << 20;

const MAX_KEY_FILES: usize = 10_000;

const SNAPSHOT_ATTEMPTS: usize = 20;

/// What a backup holds.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct BackupSummary {
    /// When it was made.
    #[serde(with = "timestamp")]
    pub created_at: u64,
    /// Whether it is under a passphrase.
    pub encrypted: bool,
    /// How many files of `keys/`.
    pub key_files: usize,
    /// How many rows of each table.
    pub rows: BTreeMap<String, u64>,
}

type KeyFiles = BTreeMap<String, Zeroizing<Vec<u8>>>;

impl Authority {
    /// Writes the CA as it is at one moment to `path`, while others go on using it. The file
    /// appears whole or not at all, and replaces nothing but another backup.
    pub fn backup(
        &self,
        actor: &Actor,
        path: &Path,
        passphrase: Option<&str>,
    ) -> Result<BackupSummary> {
        self.require_administrator(actor, "backup")?;
        if passphrase == Some("") {
            return Err(BackupError::EmptyPassphrase.into());
        }
        let failed = |error| FileError::io(path, error);
        let absolute = std::path::absolute(path).map_err(failed)?;
        let parent = absolute.parent().unwrap_or(&absolute);
        if Some(parent.canonicalize().map_err(failed)?) == self.dir.keys().canonicalize().ok() {
            return Err(BackupError::AmongKeys(path.to_owned()).into());
        }
        if Self::is_ledger_file(&self.dir.root, path) {
            return Err(BackupError::WouldReplace(path.to_owned()).into());
        }
        check_replaceable(path)?;

        let mut staged = tempfile::Builder::new()
            .prefix(".sshca-backup.")
            .tempfile_in(parent)
            .map_err(failed)?;
        let mut summary = match passphrase {
            None => self.write_snapshot(staged.as_file_mut(), path)?,
            Some(passphrase) => {
                let mut output =
                    encryption::encrypting(staged.as_file_mut(), passphrase).map_err(failed)?;
                let summary = self.write_snapshot(&mut output, path)?;
                output.finish().map_err(failed)?;
                summary
            }
        };
        summary.encrypted = passphrase.is_some();
        staged.as_file().sync_all().map_err(failed)?;
        // No copy of the keys appears without its audit entry.
        self.change(actor, Event::new("backup"), |_, _, event| {
            let form = passphrase.map_or("not encrypted", |_| "encrypted");
            event.detail = format!("to {}, {form}", absolute.display());
            Ok(())
        })?;
        staged.persist(path).map_err(|error| failed(error.error))?;
        files::sync_dir(parent)?;
        Ok(summary)
    }

    /// A key's file is written before the ledger names it and removed after the ledger forgets
    /// it, so files that are the same before and after a snapshot begins belong to it.
    fn write_snapshot(&self, output: &mut dyn Write, path: &Path) -> Result<BackupSummary> {
        for _ in 0..SNAPSHOT_ATTEMPTS {
            let keys = self.key_files()?;
            let written = self.ledger.read(|tx| {
                // The first query fixes the snapshot.
                tx.version()?;
                if keys != self.key_files()? {
                    return Ok(None);
                }
                self.write_archive(tx, keys, output, path).map(Some)
            })?;
            if let Some(summary) = written {
                return Ok(summary);
            }
        }
        Err(BackupError::KeysChanging.into())
    }

    fn write_archive(
        &self,
        tx: &Transaction<'_>,
        keys: KeyFiles,
        output: &mut dyn Write,
        path: &Path,
    ) -> Result<BackupSummary> {
        let failed = |error| FileError::io(path, error);
        let mut summary = BackupSummary {
            created_at: self.now(),
            key_files: keys.len(),
            ..BackupSummary::default()
        };
        let mut archive = Writer::new(BufWriter::new(output)).map_err(failed)?;
        let mut add = |item| Ok(archive.add(&item).map_err(failed)?);
        add(Item::CreatedAt(summary.created_at))?;
        for (name, contents) in keys {
            let contents = Bytes(contents);
            add(Item::Key { name, contents })?;
        }
        let config = {
            let _owner = files::AsOwner::of(&self.dir.root);
            read_if_present(&self.dir.root.join(PORTAL_CONFIG))?
        };
        if let Some(contents) = config {
            add(Item::PortalConfig(Bytes(contents)))?;
        }
        for table in tx.tables()? {
            add(Item::Table {
                name: table.name.clone(),
                columns: table.columns.clone(),
            })?;
            let rows = tx.dump(&table, |row| add(Item::Row(row)))?;
            summary.rows.insert(table.name, rows);
        }
        archive.finish().map_err(failed)?;
        Ok(summary)
    }

    fn key_files(&self) -> Result<KeyFiles> {
        let _owner = files::AsOwner::of(&self.dir.root);
        let dir = self.dir.keys();
        let failed = |error| FileError::io(&dir, error);
        let mut found = KeyFiles::new();
        for entry in fs::read_dir(&dir).map_err(failed)? {
            let entry = entry.map_err(failed)?;
            let name = entry.file_name().into_string().ok();
            let name = name
                .filter(|name| is_plain_name(name) && found.len() < MAX_KEY_FILES)
                .ok_or_else(|| BackupError::UnfitKeyFile(entry.path()))?;
            found.extend(read_if_present(&entry.path())?.map(|contents| (name, contents)));
        }
        Ok(found)
    }
}

/// Whether joining `name` to a directory stays directly inside it.
fn is_plain_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && !name.contains(|c: char| c == '/' || c.is_control())
}

fn read_if_present(path: &Path) -> Result<Option<Zeroizing<Vec<u8>>>> {
    match files::read(path, MAX_FILE_BYTES) {
        Err(error) if error.is_not_found() => Ok(None),
        contents => Ok(Some(Zeroizing::new(contents?))),
    }
}

/// A slip of the hand must not replace the ledger, a key or a device.
fn check_replaceable(path: &Path) -> Result<()> {
    let failed = |error| FileError::io(path, error);
    let replaceable = match path.symlink_metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => true,
        Err(error) => return Err(failed(error).into()),
        Ok(found) if found.is_file() => {
            let start = opening(&mut File::open(path).map_err(failed)?).map_err(failed)?;
            let opens_with = |magic: &str| start.starts_with(magic.as_bytes());
            start.is_empty() || opens_with(archive::MAGIC) || opens_with(encryption::MAGIC)
        }
        Ok(_) => false,
    };
    match replaceable {
        true => Ok(()),
        false => Err(BackupError::WouldReplace(path.to_owned()).into()),
    }
}

/// Enough of a file's start to tell its kind.
fn opening(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    input
        .take(encryption::MAGIC.len() as u64)
        .read_to_end(&mut start)?;
    Ok(start)
}
