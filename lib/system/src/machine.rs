//! Facts about this machine and process.

use std::{io, time::SystemTime};

use nix::unistd::{self, User};

/// The time in Unix seconds; 0 if the clock is set before 1970.
pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0, |elapsed| elapsed.as_secs())
}

/// The kernel's name for this host.
pub fn host_name() -> io::Result<String> {
    Ok(unistd::gethostname()?.to_string_lossy().into_owned())
}

/// The name of the account that runs this process, or `uid-N` if it has none.
/// It never comes from the environment, which the caller could set to anything.
pub fn caller() -> String {
    let uid = unistd::getuid();
    User::from_uid(uid)
        .ok()
        .flatten()
        .map_or_else(|| format!("uid-{uid}"), |user| user.name)
}

/// Random bytes from the kernel.
#[cfg(feature = "random")]
pub fn random_bytes<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(io::Error::other)?;
    Ok(bytes)
}
