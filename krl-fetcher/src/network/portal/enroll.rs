//! The part of `enroll` that sets up central checks, with either kind of source.

use sshca_host::{HostConfig, HostFile, Source, SourceKind};

use super::Pulse;
use super::grant::obtain_credentials;
use crate::args::{EnrollArgs, OptionalKey, PortalArgs};
use crate::error::Error;
use crate::output;

/// Lays the portal's arguments over `config`.
pub(crate) fn configure(config: &mut HostConfig, args: &EnrollArgs) -> Result<(), Error> {
    let is_unset = |key| args.unset.contains(&key);
    let given = &args.portal;
    if is_unset(OptionalKey::Llng) && config.source_kind == SourceKind::Llng {
        (config.source_kind, config.portal) = (SourceKind::Bundle, None);
    }
    let turns_llng = given.llng && config.source_kind != SourceKind::Llng;
    if given.llng {
        config.source_kind = SourceKind::Llng;
    }
    let registers = given.device_grant || given.join_token_file.is_some();
    if given.no_device_grant {
        config.portal = None;
    } else if turns_llng || (registers && config.portal.is_none()) {
        // With signed bundles, logins must by default outlast the portal.
        config.portal.get_or_insert_default().authorize = config.source_kind == SourceKind::Llng;
    }
    if matches!(config.source, Source::Directory(_)) && !given.llng && !registers {
        check_portal_is_left(config)?;
    }

    let Some(portal) = &mut config.portal else {
        let names = given.client_id.is_some() || given.server_group.is_some();
        let checks = given.authorize || given.cache_authorization.is_some();
        let passwords = given.one_time_passwords == Some(true);
        if names || checks || passwords || given.client_secret_file.is_some() {
            return Err(Error::Usage(
                "the portal's settings need credentials; add --device-grant or --join-token-file"
                    .into(),
            ));
        }
        return Ok(());
    };
    if is_unset(OptionalKey::ServerGroup) {
        portal.server_group = None;
    }
    if is_unset(OptionalKey::CacheAuthorization) {
        portal.cache_authorization = None;
    }
    if let Some(id) = &given.client_id {
        portal.client_id.clone_from(id);
    }
    portal.server_group = given.server_group.clone().or(portal.server_group.take());
    portal.one_time_passwords = given
        .one_time_passwords
        .unwrap_or(portal.one_time_passwords);
    portal.authorize = given.authorize || (portal.authorize && !given.no_authorize);
    if given.cache_authorization.is_some() && !portal.authorize {
        let problem = "--cache-authorization needs --authorize";
        return Err(Error::Usage(problem.into()));
    }
    portal.cache_authorization = given.cache_authorization.or(portal.cache_authorization);
    Ok(())
}

/// The files that hold the credentials, if `config` needs any. This may wait for a person.
pub(crate) fn register(
    config: &HostConfig,
    previous: Option<&HostConfig>,
    args: &PortalArgs,
) -> Result<Vec<HostFile>, Error> {
    let Some(credentials) = obtain_credentials(config, previous, args)? else {
        return Ok(Vec::new());
    };
    let pulse = Pulse::default().into_file(config)?;
    Ok(vec![credentials.to_file(config)?, pulse])
}

/// Unless `--no-authorize` asked for it, nobody expects the portal's access rules to stop counting.
pub(crate) fn warn_of_ended_checks(previous: &HostConfig, config: &HostConfig, args: &PortalArgs) {
    match (&previous.portal, &config.portal) {
        (Some(_), None) => output::warn(
            "this host no longer has portal credentials, so it takes no central tokens and makes \
             no central authorization; --device-grant registers it again",
        ),
        (Some(old), Some(new)) if old.authorize && !new.authorize && !args.no_authorize => {
            output::warn("central authorization has ended; --authorize turns it on again");
        }
        _ => {}
    }
}

/// A refresh token is not left where nothing uses it.
pub(crate) fn remove_unused_credentials(previous: &HostConfig, config: &HostConfig) {
    if config.portal.is_some()
        && previous.state_dir.canonicalize().ok() == config.state_dir.canonicalize().ok()
    {
        return;
    }
    for path in [previous.credentials_path(), previous.heartbeat_path()] {
        if let Err(error) = sshca_system::files::remove_if_present(&path) {
            output::warn(&format!("cannot remove {error}"));
        }
    }
}

/// For a move to a directory: names the flag that drops what the earlier enrolment left.
fn check_portal_is_left(config: &HostConfig) -> Result<(), Error> {
    let (state, flag) = match (config.source_kind, &config.portal) {
        (SourceKind::Llng, _) => ("enrolled with --llng", "--unset llng"),
        (SourceKind::Bundle, Some(_)) => ("registered with a portal", "--no-device-grant"),
        (SourceKind::Bundle, None) => return Ok(()),
    };
    Err(Error::Usage(format!(
        "this host is {state}, so its source must be a URL; to use a directory, add {flag}"
    )))
}
