use std::{io, path::PathBuf};

use sshca_formats::{BundleError, text::printable, time::format_time};

use super::Error;

/// Why a backup was not made or restored, or why its revocations are not settled.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BackupError {
    /// Some other file.
    #[error("this is not an sshca backup")]
    NotABackup,
    /// Changed or cut off since it was written.
    #[error("the backup is damaged ({}); use another copy", printable(.0))]
    Damaged(String),
    /// Made by a later release.
    #[error("the backup has format {0}, which this program does not read; upgrade sshca")]
    NewerFormat(u64),
    /// The file could not be read.
    #[error("cannot read the backup: {0}")]
    Read(io::Error),
    /// It is encrypted.
    #[error("the backup is encrypted, and no passphrase was given")]
    NeedsPassphrase,
    /// It did not decrypt.
    #[error("the passphrase is wrong, or the start of the backup is damaged")]
    WrongPassphrase,
    /// An empty passphrase protects nothing.
    #[error("the passphrase is empty")]
    EmptyPassphrase,
    /// The backup would replace something else.
    #[error("{0:?} is taken and is not a backup; choose another name")]
    WouldReplace(PathBuf),
    /// Each later backup would hold this one.
    #[error("{0:?} is among the CA's keys; keep backups elsewhere")]
    AmongKeys(PathBuf),
    /// `keys/` holds what a backup cannot.
    #[error("{0:?} cannot go into a backup, which holds up to 10,000 key files with plain names")]
    UnfitKeyFile(PathBuf),
    /// Key files changed during every attempt.
    #[error("the CA's keys keep changing; try again")]
    KeysChanging,
    /// Serials and versions continue from the clock, which must therefore be right.
    #[error("the backup was made at {}, which is in this machine's future; set the clock", format_time(*.0))]
    ClockBehind(u64),
    /// The bundle is not this CA's, or not whole.
    #[error(transparent)]
    Bundle(#[from] BundleError),
    /// A later bundle is known to exist.
    #[error(
        "that bundle has version {found}, and this CA had already published version {published}; give the newest bundle"
    )]
    StaleBundle {
        /// The given bundle's version.
        found: u64,
        /// The last one published before the backup.
        published: u64,
    },
    /// The CA was restored, and may lack revocations.
    #[error(
        "this CA was restored from a backup of {}, and offers hosts nothing until later revocations are merged: run `sshca-cli import bundle FILE` with the newest published bundle, or `sshca-cli import bundle --none` to go on without them",
        format_time(*.0)
    )]
    AwaitsMerge(u64),
    /// There is no merge to decline.
    #[error("this CA is not waiting for a bundle")]
    NothingToDecline,
    /// Publishing would undo revocations.
    #[error(
        "{0:?} holds revocations that this CA lacks, and publishing would undo them; merge them with `sshca-cli import bundle {0:?}`"
    )]
    WouldUndo(PathBuf),
}

impl BackupError {
    pub(crate) fn damaged(cause: impl ToString) -> Error {
        Self::Damaged(cause.to_string()).into()
    }
}
