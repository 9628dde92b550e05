//! `print-principals`. sshd reads only one `AuthorizedPrincipalsFile`, and under a policy that is
//! the policy's. So a host's earlier file reaches sshd as an `AuthorizedPrincipalsCommand`.

use std::ffi::CString;
use std::io::{self, Write};

use nix::errno::Errno;
use nix::unistd::{User, geteuid, initgroups, setgid, setuid};
use sshca_formats::text::quoted;

use super::account_files;
use crate::args::PrintPrincipalsArgs;
use crate::error::Error;
use crate::output::LOG;

const SUBCOMMAND: &str = "print-principals";
const LAX: &str = "--no-strict-modes";

/// The `AuthorizedPrincipalsCommand` that stands in for `AuthorizedPrincipalsFile FILE`.
pub(super) fn command(program: &str, file: &str, strict_modes: bool) -> String {
    match strict_modes {
        true => format!("{program} {SUBCOMMAND} -- %u {file}"),
        false => format!("{program} {SUBCOMMAND} {LAX} -- %u {file}"),
    }
}

/// The file in a [`command`].
pub(super) fn file_of(command: &str) -> Option<&str> {
    let mut words = command.split(' ');
    (words.nth(1)? == SUBCOMMAND).then(|| words.next_back())?
}

/// A file that sshd would not have used lists nobody. That is no error, since most accounts may
/// have no such file.
pub(crate) fn print(args: &PrintPrincipalsArgs) -> Result<(), Error> {
    let Ok(Some(user)) = User::from_name(&args.account) else {
        let account = quoted(&args.account);
        return Err(Error::Usage(format!("there is no account {account}")));
    };
    act_as(&user).map_err(|error| Error::Usage(format!("cannot act as the account: {error}")))?;
    let path = user.dir.join(&args.file);
    if args.file.as_os_str() == "none" || path.try_exists().is_ok_and(|exists| !exists) {
        return Ok(());
    }
    match account_files::read(&user, &path, !args.no_strict_modes) {
        Ok(text) => io::stdout()
            .write_all(text.as_bytes())
            .map_err(Error::Output),
        Err(problem) => {
            LOG.warning(&format!("{} admits nobody: {problem}", path.display()));
            Ok(())
        }
    }
}

/// sshd opens the file with the account's rights. Started as the account, this process could be
/// traced by it, and made to print anything.
fn act_as(user: &User) -> Result<(), Errno> {
    if !geteuid().is_root() {
        return Err(Errno::EPERM);
    }
    let name = CString::new(user.name.as_str()).map_err(|_| Errno::EINVAL)?;
    initgroups(&name, user.gid)?;
    setgid(user.gid)?;
    setuid(user.uid)
}
