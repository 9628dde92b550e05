//! Getting this host its credentials, by a code that a person approves at the portal.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::thread;
use std::time::Instant;

use sshca_client::Secret;
use sshca_client::llng::{DeviceGrant, LlngClient, LlngError, OauthClient, Poll, Tokens};
use sshca_formats::time::format_duration;
use sshca_host::HostConfig;
use sshca_system::{files, random_bytes};

use super::{Access, Credentials, Portal, PortalError};
use crate::args::LlngArgs;
use crate::error::Error;
use crate::output;

const MAX_SECRET_BYTES: usize = 4096;

/// The credentials that `config` needs: the previous ones while they work, or else new ones.
pub(crate) fn obtain_credentials(
    config: &HostConfig,
    previous: Option<&HostConfig>,
    args: &LlngArgs,
) -> Result<Option<Credentials>, Error> {
    let Some(llng) = &config.llng else {
        return Ok(None);
    };
    let portal = Portal::open(config)?;
    if !args.device_grant
        && let Some(kept) = still_working(&portal, previous)?
    {
        return Ok(Some(kept));
    }
    let secret_file = args.client_secret_file.as_deref();
    let client = OauthClient {
        id: llng.client_id.clone(),
        secret: secret_file.map(read_secret).transpose()?,
    };
    let grant = start(&portal.client, client, config)?;
    let tokens = await_approval(&portal.client, grant, config)?;
    let access = Access::new(tokens.access_token, tokens.expires_in);
    let mut credentials = Credentials::new(config, &llng.client_id, tokens.refresh_token, access);
    // Otherwise a client without the right scope would come to light at the first login.
    match portal.refresh(&mut credentials, config.timeout) {
        Err(PortalError::Refused(error)) => return Err(Error::UselessGrant(error)),
        Err(error) => output::warn(&format!("the first heartbeat failed: {error}")),
        Ok(_) => {}
    }
    Ok(Some(credentials))
}

fn still_working(
    portal: &Portal,
    previous: Option<&HostConfig>,
) -> Result<Option<Credentials>, Error> {
    // The previous configuration may have kept its state elsewhere.
    let mut place = portal.config.clone();
    if let Some(previous) = previous {
        place.state_dir.clone_from(&previous.state_dir);
    }
    let Ok(mut credentials) = Credentials::load(&place) else {
        return Ok(None);
    };
    match portal.refresh(&mut credentials, portal.config.timeout) {
        Err(PortalError::Refused(error)) => {
            output::warn(&format!("this host needs new credentials: {error}"));
            return Ok(None);
        }
        Err(error) => output::warn(&format!("keeping the credentials untested: {error}")),
        Ok(_) => {}
    }
    Ok(Some(credentials))
}

fn start(
    portal: &LlngClient,
    mut client: OauthClient,
    config: &HostConfig,
) -> Result<DeviceGrant, Error> {
    loop {
        let random = random_bytes::<32>().map_err(Error::Random)?;
        match portal.start_grant(client.clone(), random, config.timeout) {
            Err(error) if error.code() == Some("invalid_client") => {
                if client.secret.is_some() || !io::stdin().is_terminal() {
                    return Err(Error::ClientRefused(client.id, error));
                }
                client.secret = Some(prompt_for_secret()?);
            }
            Err(error) if error.code() == Some("unauthorized_client") => {
                return Err(Error::GrantNotAllowed(client.id));
            }
            started => return started.map_err(|error| Error::llng(config, "oauth2/device", error)),
        }
    }
}

fn await_approval(
    portal: &LlngClient,
    mut grant: DeviceGrant,
    config: &HostConfig,
) -> Result<Tokens, Error> {
    let address = grant.verification_uri_complete.as_ref();
    let instruction = format!(
        "open {} and approve the code {} within {}",
        address.unwrap_or(&grant.verification_uri),
        grant.user_code,
        format_duration(grant.expires_in)
    );
    output::say("waiting", &instruction);
    let failed = |error| Error::llng(config, "oauth2/token", error);
    let started = Instant::now();
    while let Some(left) = grant.expires_in.checked_sub(started.elapsed()) {
        thread::sleep(grant.interval.min(left));
        match portal.poll_grant(&mut grant, config.timeout) {
            Ok(Poll::Approved(tokens)) => return Ok(tokens),
            Ok(Poll::Pending) => {}
            Err(error) if error.is_outage() => {
                output::say("warning", &format!("still waiting: {error}"));
                grant.interval = grant.interval.saturating_mul(2);
            }
            Err(error) => return Err(failed(error)),
        }
    }
    Err(failed(LlngError::GrantExpired))
}

fn read_secret(path: &Path) -> Result<Secret, Error> {
    let bytes = if path != Path::new("-") {
        files::read(path, MAX_SECRET_BYTES)?
    } else if io::stdin().is_terminal() {
        return prompt_for_secret();
    } else {
        files::read_stream(io::stdin(), path, MAX_SECRET_BYTES)?
    };
    match str::from_utf8(&bytes).map(str::trim) {
        Ok(secret) if secret.lines().count() == 1 => Ok(Secret::new(secret)),
        _ => Err(Error::Usage(format!(
            "{} must hold the client secret as one line of UTF-8",
            path.display()
        ))),
    }
}

fn prompt_for_secret() -> Result<Secret, Error> {
    let typed = rpassword::prompt_password("Client secret: ");
    let unreadable = |error| files::FileError::io(Path::new("/dev/tty"), error);
    Ok(Secret::new(typed.map_err(unreadable)?.trim()))
}
