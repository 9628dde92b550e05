//! An open CA, and making an audited change to it.

use std::{
    env,
    path::{Path, PathBuf},
};

use super::{
    audit::{self, Event},
    directory::Directory,
    keys::KeyStore,
    last_commit,
};
use crate::{
    model::{Actor, Error, Result},
    store::{Ledger, Transaction},
};

/// An open CA. Any number of processes may use one directory at once.
pub struct Authority {
    pub(crate) dir: Directory,
    pub(crate) ledger: Ledger,
    pub(crate) keys: KeyStore,
    pub(crate) clock: Box<dyn Fn() -> u64 + Send>,
    /// Recovers a ledger that went back in time. It is a field because it uses the modules that
    /// use this one.
    pub(super) before_writing: fn(&Self, &Transaction<'_>) -> Result<()>,
}

impl Authority {
    /// Where the CA is when no directory is named. `None` without a home directory.
    pub fn default_dir() -> Option<PathBuf> {
        let data_home = env::var_os("XDG_DATA_HOME")
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
            .or_else(|| Some(env::home_dir()?.join(".local/share")))?;
        Some(data_home.join("sshca"))
    }

    pub(crate) fn now(&self) -> u64 {
        (self.clock)()
    }

    /// For an operation that has effects before its [`Authority::change`]. A refusal is audited.
    pub(crate) fn require_administrator(&self, actor: &Actor, action: &'static str) -> Result<()> {
        if actor.is_administrator() {
            return Ok(());
        }
        self.change(actor, Event::new(action), |_, _, _| Ok(()))
    }

    /// Makes one change and its audit entry durable together. A refusal is audited too.
    /// It needs an administrator, unless the event is an [`Event::own`].
    pub(crate) fn change<T>(
        &self,
        actor: &Actor,
        event: Event,
        make: impl FnOnce(&Transaction<'_>, u64, &mut Event) -> Result<T>,
    ) -> Result<T> {
        self.write(|tx| audit::attempt(tx, actor, self.now(), event, make))?
            .map_err(Error::Refused)
    }

    /// Runs `work` in a write transaction. Every write of an open CA passes here.
    pub(crate) fn write<T>(&self, work: impl FnOnce(&Transaction<'_>) -> Result<T>) -> Result<T> {
        let (outcome, position) = self.ledger.write(|tx| {
            (self.before_writing)(self, tx)?;
            Ok((work(tx)?, tx.position()?))
        })?;
        last_commit::write(&self.dir, position);
        Ok(outcome)
    }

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
}
