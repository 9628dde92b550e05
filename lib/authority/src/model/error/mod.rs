//! Why the CA did not do what was asked.

pub(crate) mod backup;
pub(crate) mod custody;

mod refused;

use std::{io, path::PathBuf};

use sshca_formats::{PrivateKeyError, SignError};
use sshca_system::files::FileError;

use self::{backup::BackupError, custody::CustodyError};
use super::{refusal::Refusal, secret::Secret};

/// Why the CA did not do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A rule forbids it. The refusal is in the audit trail.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// A backup or a restore failed, or would undo revocations.
    #[error(transparent)]
    Backup(#[from] BackupError),
    /// Probably a mistyped directory.
    #[error("there is no CA in {0:?}; check --dir or SSHCA_DIR, or make one with `sshca-cli init`")]
    NoCa(PathBuf),
    /// A new CA would overwrite this file.
    #[error(
        "{0:?} already exists, and a CA is never overwritten; use the CA that is there, or choose another --dir"
    )]
    AlreadyExists(PathBuf),
    /// A new CA would share this directory with others' files.
    #[error(
        "{0:?} holds other files and is open to other users; give the CA a directory of its own"
    )]
    SharedDirectory(PathBuf),
    /// Publishing would replace what another CA's hosts rely on.
    #[error(
        "{0:?} was published by another CA; check --dir and the target, or remove that file to replace the other CA there"
    )]
    ForeignBundle(PathBuf),
    /// Publishing would replace a bundle from this CA's future.
    #[error(
        "{0:?} is signed by a later root key than this CA has, and hosts that fetched it refuse this CA; restore a backup made after the rotation, or see docs/guides/root-and-token-keys.md"
    )]
    LaterRoot(PathBuf),
    /// A later release wrote the ledger.
    #[error(
        "the ledger has format {found}, and this program reads up to format {supported}; upgrade sshca"
    )]
    NewerLedger {
        /// The ledger's format.
        found: u64,
        /// The newest that this release knows.
        supported: u64,
    },
    /// The ledger cannot be read or written at present.
    #[error("the ledger cannot be used: {0}")]
    Ledger(String),
    /// The login history cannot be read or written at present. The ledger is not affected.
    #[error("the login history cannot be used: {0}")]
    History(String),
    /// PostgreSQL cannot be reached, or refused.
    #[error("the database cannot be used: {0}")]
    Database(String),
    /// The database's URL, password or TLS roots are unusable.
    #[error("--database: {0}")]
    DatabaseAddress(String),
    /// The ledger is not where it was looked for, or is being moved.
    #[error("{0}")]
    Misplaced(String),
    /// The ledger holds something that no release wrote.
    #[error("the ledger is damaged ({0}); restore the CA from a backup")]
    DamagedLedger(String),
    /// A private key file is unusable.
    #[error("cannot use the private key {path:?}: {cause}")]
    PrivateKey {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: PrivateKeyError,
    },
    /// A private key file was swapped for another.
    #[error("{0:?} does not hold the key that the ledger names; put the original file back")]
    WrongKey(PathBuf),
    /// A key is locked, or out of reach.
    #[error(transparent)]
    Custody(#[from] CustodyError),
    /// The root key did not sign the next bundle, for this reason.
    #[error("the bundle is still to be signed: {0}")]
    BundleUnsigned(Box<Error>),
    /// A key could not sign.
    #[error(transparent)]
    Sign(#[from] SignError),
    /// A file could not be read or written.
    #[error(transparent)]
    File(#[from] FileError),
    /// The kernel gave no random bytes.
    #[error("no random numbers are available: {0}")]
    Random(io::Error),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The passphrase or PIN for want of which this failed.
    pub(crate) fn missing_secret(&self) -> Option<&Secret> {
        match self {
            Self::Custody(CustodyError::Locked(secret)) => Some(secret),
            Self::BundleUnsigned(cause) => cause.missing_secret(),
            _ => None,
        }
    }

    pub(crate) fn damaged(cause: impl ToString) -> Self {
        Self::DamagedLedger(cause.to_string())
    }
}
