//! Bans and locks for `opk verify`, which runs before PAM and without root.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use sshca_formats::{Certificate, IdentityDigest};

use super::refusal::Refusal;
use super::standing::Standing;
use crate::{Barred, HostConfig};

/// Why this host's enrolment rules out an OpenPubkey login. It never quotes the token.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct OpenPubkeyRefusal(#[from] Refusal);

/// Refuses a banned key and a locked identity, and everybody if the host is enrolled and its
/// trust cannot be read. Where there is no `host_config`, it refuses nobody. `other_email` is an
/// address of the holder's that the token may lack.
///
/// This does not verify the token: passing here is never a reason to let anyone in.
pub fn check_openpubkey_login(
    host_config: &Path,
    certificate: &Certificate,
    other_email: Option<&str>,
    now: u64,
) -> Result<(), OpenPubkeyRefusal> {
    let config = match File::open(host_config).map_err(|error| error.kind()) {
        Err(ErrorKind::NotFound) if !host_config.is_symlink() => return Ok(()),
        Err(ErrorKind::PermissionDenied) => HostConfig::load(&HostConfig::public_path(host_config)),
        _ => HostConfig::load(host_config),
    };
    let standing = Standing::load(&config.map_err(Refusal::Config)?, now)?;
    standing.check_openpubkey(certificate)?;
    let other_name = other_email.map(IdentityDigest::of_name);
    if other_name.is_some_and(|name| standing.trust.locks().contains(&name)) {
        return Err(Refusal::Barred(Barred::IdentityLocked).into());
    }
    Ok(())
}
