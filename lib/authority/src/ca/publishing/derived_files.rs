//! Keeping `revoked_keys`, `ca.pub` and the bundle file equal to what the ledger holds.

use std::path::{Path, PathBuf};

use sshca_formats::{Bundle, SignedBundle};
use sshca_system::files::{self, AsOwner, StagedFile};

use super::{
    gathered_krl,
    serving::{BundleState, HostFiles},
};
use crate::{
    ca::{authority::Authority, directory::shared_directory, recovery::Recovery},
    model::{Error, Result},
    store::Transaction,
};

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

    /// Brings the directory's files up to the stored bundle, which another node may have signed.
    pub fn keep_host_files(&self) -> Result<()> {
        Recovery::of(self).check_directory()?;
        self.write_own_files()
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
                policy_changes: 0,
                served_version: None,
                without_the_clock: None,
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
