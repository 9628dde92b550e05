//! For a server that hands the bundle to hosts itself.

use std::path::{Path, PathBuf};

use crate::{
    Authority, IssuerState, clock,
    directory::Directory,
    error::Result,
    ledger::{
        Transaction,
        keys::{KeyRow, Purpose},
    },
};

/// Where the signed bundle stands. It is cheap enough to ask for many times a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BundleState {
    /// The current version.
    pub version: u64,
    /// When that was signed.
    pub generated_at: u64,
    /// Whether it lacks anything, if only a superseded serial.
    pub is_behind: bool,
    /// Grows with each change that it lacks and that must not wait, such as a revocation.
    pub pressing_changes: u64,
    /// The newest version that a portal has offered to hosts.
    pub served_version: Option<u64>,
    /// After a restore: the time of the backup, while hosts must be offered nothing.
    pub awaits_merge_since: Option<u64>,
}

/// The files for hosts, all of one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HostFiles {
    /// Where the bundle stood.
    pub state: BundleState,
    /// The signed bundle.
    pub bundle: Vec<u8>,
    /// For `TrustedUserCAKeys`.
    pub trusted_keys: Vec<u8>,
    /// For `RevokedKeys`.
    pub krl: Vec<u8>,
}

impl Authority {
    /// The ledger of the CA in `dir`. A server opens the CA again when that is another file.
    pub fn ledger_file(dir: &Path) -> PathBuf {
        Directory::at(dir).ledger()
    }

    /// Whether `path` is the place of that file, or of one that SQLite keeps beside it. With the
    /// ledger in PostgreSQL, any file in its place would stop every command.
    pub fn is_ledger_file(dir: &Path, path: &Path) -> bool {
        let parent = path.with_file_name(".").canonicalize();
        let is_named = |suffix| {
            let mut file = Self::ledger_file(dir);
            file.as_mut_os_string().push(suffix);
            path.file_name() == file.file_name()
        };
        ["", "-wal", "-shm", "-journal"].into_iter().any(is_named)
            && parent.is_ok_and(|parent| dir.canonicalize().is_ok_and(|dir| dir == parent))
    }

    /// The bundle of the CA in `dir`, which every command that signs one replaces.
    pub fn bundle_file(dir: &Path) -> PathBuf {
        Directory::at(dir).bundle()
    }

    /// Where the signed bundle stands.
    pub fn bundle_state(&self) -> Result<BundleState> {
        self.ledger.read(|tx| state(tx, self.now()))
    }

    /// The files as of the last [`Authority::sync`].
    pub fn host_files(&self) -> Result<HostFiles> {
        self.ledger.read(|tx| {
            let derived = tx.derived()?;
            Ok(HostFiles {
                state: state(tx, self.now())?,
                bundle: derived.bundle,
                trusted_keys: derived.trusted_keys,
                krl: derived.krl,
            })
        })
    }

    /// Records that hosts can fetch `version`, which counts as publishing it.
    pub fn note_served(&self, version: u64) -> Result<()> {
        self.ledger.write(|tx| {
            tx.set_served_version(version)?;
            tx.note_token_key_published(version, self.now())
        })
    }

    /// Signs the bundle again, so that it has today's date, unless `version` is no longer current.
    /// It refuses while the clock has jumped.
    pub fn renew_bundle(&self, version: u64) -> Result<()> {
        self.ledger.write(|tx| match tx.version()? == version {
            true => {
                clock::check_no_jump(tx, self.now())?;
                self.next_version(tx, tx.lists()?)
            }
            false => Ok(()),
        })?;
        self.sync()
    }

    /// Removes the credentials and enrolment requests that have run out.
    pub fn prune_expired(&self) -> Result<()> {
        self.ledger.write(|tx| {
            tx.prune_credentials(self.now())?;
            tx.prune_otps(self.now())?;
            tx.prune_grants(self.now())
        })
    }

    /// Opens every key that may have to sign, and gives the errors of those that cannot.
    pub fn unlock_keys(&self) -> Result<Vec<crate::Error>> {
        let failure = |key| self.keys.signer(key).err();
        Ok(self.keys_in_use()?.iter().filter_map(failure).collect())
    }

    pub(crate) fn keys_in_use(&self) -> Result<Vec<KeyRow>> {
        self.ledger.read(|tx| {
            let mut issuers = tx.issuer_rows()?;
            issuers.retain(|row| row.state() == IssuerState::Active);
            let mut keys = vec![
                tx.current_key(Purpose::Root)?,
                tx.current_key(Purpose::Token)?,
            ];
            keys.extend(issuers.into_iter().map(|row| row.key));
            Ok(keys)
        })
    }
}

pub(crate) fn state(tx: &Transaction<'_>, now: u64) -> Result<BundleState> {
    let other_issuers = tx.has_unlisted_trust(now)?;
    Ok(BundleState {
        version: tx.version()?,
        generated_at: tx.generated_at()?,
        is_behind: other_issuers || tx.has_unlisted_changes()?,
        pressing_changes: tx.pressing_changes()?.saturating_add(other_issuers.into()),
        served_version: tx.served_version()?,
        awaits_merge_since: tx.awaited_merge()?,
    })
}
