//! Keeping `revoked_keys`, `ca.pub` and the bundle file equal to what the ledger holds.

use std::path::{Path, PathBuf};

use sshca_system::files::{self, AsOwner, StagedFile};

use crate::{Authority, error::Result, ledger::Transaction, publication::gathered_krl};

/// A path, and what it is to hold.
type File = (PathBuf, Vec<u8>);

impl Authority {
    pub(crate) fn write_own_files(&self) -> Result<()> {
        let _owner = AsOwner::of(&self.dir.root);
        self.remove_replaced_keys()?;
        self.note_withholding()?;
        self.keep_files(|tx| {
            let mut files = self.sshd_files(tx)?;
            files.push((self.dir.bundle(), tx.bundle()?));
            Ok(files)
        })
    }

    pub(crate) fn write_sshd_files(&self) -> Result<()> {
        self.keep_files(|tx| self.sshd_files(tx))
    }

    fn sshd_files(&self, tx: &Transaction<'_>) -> Result<Vec<File>> {
        Ok(vec![
            (self.dir.revoked_keys(), gathered_krl(tx)?),
            (self.dir.trusted_keys(), tx.trusted_keys()?),
        ])
    }

    /// They are read again under the lock, so that an older set never replaces a newer.
    fn keep_files(&self, wanted: impl Fn(&Transaction<'_>) -> Result<Vec<File>>) -> Result<()> {
        let _owner = AsOwner::of(&self.dir.root);
        if outdated(self.ledger.read(&wanted)?).is_empty() {
            return Ok(());
        }
        let _lock = self.dir.lock()?;
        replace(&self.dir.root, &outdated(self.ledger.read(&wanted)?))
    }
}

/// Those of the files that do not hold what they should, or that others could change.
pub(crate) fn outdated(wanted: Vec<File>) -> Vec<File> {
    let is_current = |(path, contents): &File| {
        files::read_trusted(path, contents.len()).is_ok_and(|found| found == *contents)
    };
    wanted
        .into_iter()
        .filter(|file| !is_current(file))
        .collect()
}

/// Replaces files in `dir`, in order. The caller holds the directory's lock.
pub(crate) fn replace(dir: &Path, wanted: &[File]) -> Result<()> {
    let stage = |(path, contents): &File| {
        files::remove_stale_staged(path);
        StagedFile::new(path, contents, 0o644)
    };
    let staged = wanted.iter().map(stage).collect::<Result<Vec<_>, _>>()?;
    staged.into_iter().try_for_each(StagedFile::commit)?;
    Ok(files::sync_dir(dir)?)
}
