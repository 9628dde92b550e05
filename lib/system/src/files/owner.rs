use std::{
    cell::Cell,
    fs,
    marker::PhantomData,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use nix::unistd::{Gid, Uid, geteuid};

use super::{FileError, FileProblem, parent_of};

thread_local! {
    static ACTING_AS: Cell<Option<Uid>> = const { Cell::new(None) };
}

/// While this lives, a thread of root's opens and makes files as the owner of a directory.
///
/// So root leaves nothing there that the owner cannot use, and a link that the owner has placed
/// leads nowhere that they could not go. For anybody but root it does nothing.
#[must_use]
pub struct AsOwner {
    before: Option<(Uid, Gid)>,
    /// The change is to one thread.
    _not_send: PhantomData<*const ()>,
}

impl AsOwner {
    /// Inside another `AsOwner`, and for a directory that is missing or root's, it does nothing.
    pub fn of(dir: &Path) -> Self {
        let owner = other_owner(dir).filter(|_| ACTING_AS.get().is_none());
        let before = owner.and_then(|(user, group)| {
            let before = open_files_as(user, group)?;
            ACTING_AS.set(Some(user));
            Some(before)
        });
        Self {
            before,
            _not_send: PhantomData,
        }
    }

    /// For a directory that is about to get secrets. In a place such as /tmp, anybody could have
    /// made it in order to receive them, so there it is refused.
    pub fn of_new(dir: &Path) -> Result<Self, FileError> {
        if let Some((user, _)) = other_owner(dir) {
            for path in [std::path::absolute(dir), fs::canonicalize(dir)] {
                let path = path.map_err(|error| FileError::io(dir, error))?;
                if !is_writable_only_by(parent_of(&path), user) {
                    return Err(FileError::new(dir, FileProblem::WrongOwner(user.as_raw())));
                }
            }
        }
        Ok(Self::of(dir))
    }

    /// Where to load a library from that a file in `dir` names. Root runs no code that the
    /// directory's owner could have written.
    pub fn loadable(dir: &Path, library: &Path) -> Result<PathBuf, FileError> {
        if other_owner(dir).is_none() {
            return Ok(library.to_owned());
        }
        let real = fs::canonicalize(library).map_err(|error| FileError::io(library, error))?;
        let is_open = |path: &&Path| !is_writable_only_by(path, Uid::from_raw(0));
        match real.ancestors().find(is_open) {
            Some(path) => Err(FileError::new(path, FileProblem::NotOnlyRoots)),
            None => Ok(real),
        }
    }
}

impl Drop for AsOwner {
    fn drop(&mut self) {
        if let Some((user, group)) = self.before {
            open_files_as(user, group);
            ACTING_AS.set(None);
        }
    }
}

/// Whose files are trusted beside root's.
pub(super) fn acting_user() -> Uid {
    ACTING_AS.get().unwrap_or_else(geteuid)
}

/// Returns whom this thread opened files as before.
#[cfg(target_os = "linux")]
fn open_files_as(user: Uid, group: Gid) -> Option<(Uid, Gid)> {
    let group = nix::unistd::setfsgid(group);
    Some((nix::unistd::setfsuid(user), group))
}

/// Only Linux can do this for one thread. Elsewhere root stays root, and trusts only its own files.
#[cfg(not(target_os = "linux"))]
fn open_files_as(_: Uid, _: Gid) -> Option<(Uid, Gid)> {
    None
}

/// The directory's owner, if this is root and that is not.
fn other_owner(dir: &Path) -> Option<(Uid, Gid)> {
    if !geteuid().is_root() {
        return None;
    }
    let metadata = fs::metadata(dir).ok().filter(|found| found.uid() != 0)?;
    Some((metadata.uid().into(), metadata.gid().into()))
}

fn is_writable_only_by(path: &Path, user: Uid) -> bool {
    fs::metadata(path)
        .is_ok_and(|found| [0, user.as_raw()].contains(&found.uid()) && found.mode() & 0o022 == 0)
}
