//! The part of `enroll` that is particular to a portal.

use std::fs;
use std::io::ErrorKind;

use sshca_host::{HostConfig, HostFile, Installer, LlngTrust, SourceKind};

use super::{download, observe, recall, warn_of};
use crate::args::{EnrollArgs, OptionalKey};
use crate::enroll::Prepared;
use crate::error::Error;
use crate::output;
use crate::portal::{Pulse, obtain_credentials};
use crate::record::Record;

/// Lays the portal's arguments over `config`.
pub(crate) fn configure(config: &mut HostConfig, args: &EnrollArgs) -> Result<(), Error> {
    let is_unset = |key| args.unset.contains(&key);
    let given = &args.llng;
    if is_unset(OptionalKey::Llng) {
        (config.source_kind, config.llng) = (SourceKind::Bundle, None);
    }
    let is_new = given.llng && config.source_kind != SourceKind::Llng;
    if given.llng {
        config.source_kind = SourceKind::Llng;
    }
    if config.source_kind != SourceKind::Llng && (given.device_grant || given.no_device_grant) {
        let problem = "--device-grant and --no-device-grant need --llng";
        return Err(Error::Usage(problem.into()));
    }
    if given.no_device_grant {
        config.llng = None;
    } else if is_new || given.device_grant {
        config.llng.get_or_insert_default();
    }

    let Some(llng) = &mut config.llng else {
        let names = given.client_id.is_some() || given.server_group.is_some();
        if names || given.client_secret_file.is_some() || given.cache_authorization.is_some() {
            return Err(Error::Usage(
                "the portal's settings need --llng, and --device-grant on a host that was \
                 enrolled without credentials"
                    .into(),
            ));
        }
        return Ok(());
    };
    if is_unset(OptionalKey::ServerGroup) {
        llng.server_group = None;
    }
    if is_unset(OptionalKey::CacheAuthorization) {
        llng.cache_authorization = None;
    }
    if let Some(id) = &given.client_id {
        llng.client_id.clone_from(id);
    }
    llng.server_group = given.server_group.clone().or(llng.server_group.take());
    llng.cache_authorization = given.cache_authorization.or(llng.cache_authorization);
    Ok(())
}

/// The pin is checked before any secret is sent, and the lock is taken only after the approval.
pub(crate) fn enroll(
    config: &HostConfig,
    previous: Option<&HostConfig>,
    args: &EnrollArgs,
) -> Result<Prepared, Error> {
    let first = download(config)?;
    let credentials = obtain_credentials(config, previous, &args.llng)?;
    // The approval may have taken minutes, but is not to be lost to a failed second look.
    let second = credentials.as_ref().and_then(|_| download(config).ok());
    let offer = second.as_ref().unwrap_or(&first);

    let installer = Installer::lock(config)?;
    // The previous configuration may have kept its state elsewhere.
    let earlier = previous.filter(|old| old.pin == config.pin);
    let mut trust = recall(earlier.unwrap_or(config), &offer.issuer)?;
    if let Ok(present) = LlngTrust::installed(config) {
        trust.keep(&present.krl());
    }
    let mut warnings = observe(&mut trust, &first.list, false);
    warnings.extend(observe(&mut trust, &offer.list, false));
    warn_of(&warnings);

    let mut files: Vec<HostFile> = Vec::new();
    if let Some(credentials) = credentials {
        files.push(credentials.to_file(config)?);
        files.push(Pulse::default().into_file(config)?);
    }
    files.extend(trust.files(config)?);
    let mut record = Record::default();
    record.note_success();
    files.push(record.to_file(config)?);
    Ok(Prepared {
        installer,
        files,
        version: trust.version(),
        generated_at: trust.fetched_at(),
    })
}

/// A refresh token is not left where nothing uses it.
pub(crate) fn remove_unused_credentials(previous: &HostConfig, config: &HostConfig) {
    if config.llng.is_some()
        && previous.state_dir.canonicalize().ok() == config.state_dir.canonicalize().ok()
    {
        return;
    }
    for path in [previous.credentials_path(), previous.heartbeat_path()] {
        match fs::remove_file(&path) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                output::warn(&format!("cannot remove {}: {error}", path.display()));
            }
            _ => {}
        }
    }
}
