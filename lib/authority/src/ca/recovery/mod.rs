//! Noticing that the ledger has gone back in time, and taking back what it has lost.

pub(crate) mod counters;
pub(crate) mod evidence;
pub(crate) mod history;
pub(crate) mod merge;
pub(crate) mod policy;

mod lost_roots;

use std::io::Read;

use sshca_formats::{Bundle, Krl};
use sshca_system::files::{self, AsOwner};

use self::{
    evidence::Evidence,
    history::{OPENING_BYTES, seems_lost},
};
use super::{audit::Event, authority::Authority, directory::Directory, last_commit};
use crate::{
    model::{Actor, BackupError, Error, Refusal, Result, Rollback},
    store::Transaction,
};

const DIRECTORY: &str = "the CA's directory";

/// What a CA does about a ledger that went back in time, as when an older copy was put in its place.
///
/// Whatever is merged reaches the bundle with [`Authority::sync`].
pub struct Recovery<'a>(&'a Authority);

impl<'a> Recovery<'a> {
    /// For this CA.
    pub fn of(ca: &'a Authority) -> Self {
        Self(ca)
    }

    /// Compares the ledger with the CA's directory, and recovers if it is behind. Every change
    /// does this first, so only a program that waits needs to call it.
    pub fn check_directory(&self) -> Result<()> {
        let dir = &self.0.dir;
        // Read before the snapshot, which then cannot be older than they are.
        let (commit, opening) = (last_commit::read(dir), bundle_opening(dir));
        let is_behind = self.0.ledger.read(|tx| {
            let ours = tx.position()?;
            Ok(
                Evidence::of_commit(tx, &ours, commit, || read_krl(dir))?.is_some()
                    || seems_lost(tx, &ours, &opening)?
                        && lost_bundle(self.0, tx, &read_bundle(dir))?.is_some(),
            )
        })?;
        match is_behind {
            true => self.0.write(|_| Ok(())),
            false => Ok(()),
        }
    }

    /// Whether [`Recovery::take_back`] would change anything. It only reads, and refuses a file
    /// that the current root key did not sign.
    pub fn lacks(&self, bundle: &[u8]) -> Result<bool> {
        let weigh = |tx: &Transaction<'_>| Evidence::of_bundle(&self.0.keys, tx, bundle);
        let found = self.0.ledger.read(weigh);
        Ok(found.map_err(as_refusal)?.is_some())
    }

    /// Recovers from a bundle of this CA that the ledger has lost, and does nothing with any other
    /// file. `source` says where it was found, such as `the host web1`.
    pub fn take_back(&self, bundle: &[u8], source: &str) -> Result<()> {
        self.0.write(|tx| take_back(self.0, tx, bundle, source))
    }

    /// Like [`Recovery::take_back`], but quick when the ledger has the bundle's audit head.
    pub fn check_served(&self, bundle: &[u8]) -> Result<()> {
        let is_lost = |tx: &Transaction<'_>| {
            Ok(seems_lost(tx, &tx.position()?, bundle)?
                && lost_bundle(self.0, tx, bundle)?.is_some())
        };
        match self.0.ledger.read(is_lost)? {
            true => self.take_back(bundle, "the bundle that a portal was serving"),
            false => Ok(()),
        }
    }

    /// Whether the counters have jumped and no bundle has been signed since. Until one is, the
    /// ledger's bundle may be older than the one that hosts have.
    pub fn awaits_bundle(&self) -> Result<bool> {
        let is_unsigned = |tx: &Transaction<'_>| Ok(tx.version()? == tx.resumed_version()?);
        self.0.ledger.read(is_unsigned)
    }

    /// The report that no administrator has confirmed yet, if there is one.
    pub fn report(&self) -> Result<Option<Rollback>> {
        self.0.ledger.read(|tx| tx.rollback_report())
    }

    /// Records that an administrator has read the report, which then goes away. Gives the report.
    pub fn confirm(&self, actor: &Actor) -> Result<Rollback> {
        let event = Event::new("confirm-recovery");
        self.0.change(actor, event, |tx, _, event| {
            let report = tx.rollback_report()?;
            let nothing = || Refusal::Other("there is no recovery to confirm".to_owned());
            let report = report.ok_or_else(nothing)?;
            event.detail = report.summary();
            tx.delete_rollback_report().map(|()| report)
        })
    }
}

/// The start of every write: nothing is signed or changed on a ledger that the directory shows to
/// be behind.
pub(crate) fn before_writing(ca: &Authority, tx: &Transaction<'_>) -> Result<()> {
    let (dir, ours) = (&ca.dir, tx.position()?);
    let commit = Evidence::of_commit(tx, &ours, last_commit::read(dir), || read_krl(dir))?;
    let file = match seems_lost(tx, &ours, &bundle_opening(dir))? {
        true => read_bundle(dir),
        false => Vec::new(),
    };
    let bundle = lost_bundle(ca, tx, &file)?;
    if let Some(evidence) = &bundle {
        keep_copy(dir, evidence.version(), &file);
    }
    let found = Vec::from_iter(bundle.into_iter().chain(commit));
    evidence::recover(tx, found, DIRECTORY, ca.now())
}

/// [`Recovery::take_back`] within a transaction.
pub(crate) fn take_back(
    ca: &Authority,
    tx: &Transaction<'_>,
    file: &[u8],
    source: &str,
) -> Result<()> {
    let found = Vec::from_iter(lost_bundle(ca, tx, file)?);
    evidence::recover(tx, found, source, ca.now())
}

/// A file that is no bundle of this CA's current root key shows nothing.
fn lost_bundle(ca: &Authority, tx: &Transaction<'_>, file: &[u8]) -> Result<Option<Evidence>> {
    if file.is_empty() {
        return Ok(None);
    }
    match Evidence::of_bundle(&ca.keys, tx, file) {
        Err(Error::Backup(BackupError::Bundle(_))) => Ok(None),
        found => found,
    }
}

fn as_refusal(error: Error) -> Error {
    match error {
        Error::Backup(BackupError::Bundle(cause)) => Refusal::Other(cause.to_string()).into(),
        other => other,
    }
}

fn bundle_opening(dir: &Directory) -> Vec<u8> {
    let _owner = AsOwner::of(&dir.root);
    let mut opening = Vec::with_capacity(OPENING_BYTES);
    if let Ok((file, _)) = files::open_regular(&dir.bundle(), Bundle::MAX_BYTES) {
        let _ = file.take(OPENING_BYTES as u64).read_to_end(&mut opening);
    }
    opening
}

fn read_bundle(dir: &Directory) -> Vec<u8> {
    let _owner = AsOwner::of(&dir.root);
    files::read(&dir.bundle(), Bundle::MAX_BYTES).unwrap_or_default()
}

/// It has no signature, so it counts only if nobody else can have written it.
fn read_krl(dir: &Directory) -> Krl {
    let _owner = AsOwner::of(&dir.root);
    let file = files::read_trusted(&dir.revoked_keys(), Krl::MAX_BYTES).unwrap_or_default();
    Krl::parse(&file).unwrap_or_default()
}

/// The next bundle replaces the file, which is the proof of what was lost. A full disk must not
/// stop the recovery.
fn keep_copy(dir: &Directory, version: u64, file: &[u8]) {
    let _owner = AsOwner::of(&dir.root);
    let _ = files::write_atomic(&dir.lost_bundle(version), file, 0o644);
}
