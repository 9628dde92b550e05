//! Reading an account's `authorized_keys` or principals on sshd's terms.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::unistd::{Group, User};
use sshca_system::files;

const MAX_BYTES: usize = 64 * 1024 * 1024;

/// Under `StrictModes`, nobody but root and the account may be able to change the file, or a
/// directory above it up to the account's home.
pub(super) fn read(user: &User, path: &Path, strict_modes: bool) -> Result<String, String> {
    let (file, opened) = files::open_regular(path, MAX_BYTES).map_err(|it| it.to_string())?;
    if strict_modes {
        let real = fs::canonicalize(path).map_err(|error| error.to_string())?;
        let home = fs::canonicalize(&user.dir).ok();
        check_mode(user, &real, &opened)?;
        for step in real.ancestors().skip(1) {
            let metadata = fs::metadata(step).map_err(|error| error.to_string())?;
            check_mode(user, step, &metadata)?;
            if Some(step) == home.as_deref() {
                break;
            }
        }
    }
    let bytes = files::read_stream(file, path, MAX_BYTES).map_err(|it| it.to_string())?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn check_mode(user: &User, path: &Path, metadata: &Metadata) -> Result<(), String> {
    // Debian's sshd allows a group of the user's own to write.
    let own_group = metadata.gid() == user.gid.as_raw() && has_own_group(user);
    let others = if own_group { 0o002 } else { 0o022 };
    if [0, user.uid.as_raw()].contains(&metadata.uid()) && metadata.mode() & others == 0 {
        return Ok(());
    }
    let path = path.display();
    Err(format!("others can change {path}, and StrictModes is on"))
}

fn has_own_group(user: &User) -> bool {
    let group = Group::from_gid(user.gid).ok().flatten();
    group.is_some_and(|it| it.name == user.name && it.mem.iter().all(|m| *m == it.name))
}
