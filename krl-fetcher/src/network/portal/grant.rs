//! Getting this host its credentials, by a code that a person approves or by a join token.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::thread;
use std::time::Instant;

use sshca_client::Secret;
use sshca_client::llng::{
    Applicant, DeviceGrant, LlngClient, LlngError, OauthClient, Poll, Tokens,
};
use sshca_formats::time::format_duration;
use sshca_host::HostConfig;
use sshca_system::{files, random_bytes};

use super::{Access, Credentials, Portal, PortalError};
use crate::args::PortalArgs;
use crate::error::Error;
use crate::output;

const MAX_SECRET_BYTES: usize = 4096;
const CLIENT_SECRET: &str = "Client secret";

/// The credentials that `config` needs: the previous ones while they work, or else new ones.
pub(super) fn obtain_credentials(
    config: &HostConfig,
    previous: Option<&HostConfig>,
    args: &PortalArgs,
) -> Result<Option<Credentials>, Error> {
    let Some(settings) = &config.portal else {
        return Ok(None);
    };
    let portal = Portal::open(config)?;
    if !args.device_grant
        && let Some(kept) = still_working(&portal, previous)?
    {
        return Ok(Some(kept));
    }
    let read = |file: Option<&Path>, what| file.map(|file| read_secret(file, what)).transpose();
    let join_token = read(args.join_token_file.as_deref(), "Join token")?;
    let client = OauthClient {
        id: settings.client_id.clone(),
        secret: read(args.client_secret_file.as_deref(), CLIENT_SECRET)?,
    };
    let applicant = Applicant {
        name: Some(config.name.as_str()),
        server_group: settings.server_group.as_deref(),
        join_token: join_token.as_ref(),
    };
    let grant = start(&portal.client, client, applicant, config)?;
    let tokens = match join_token {
        Some(_) => collect(&portal.client, grant, config)?,
        None => await_approval(&portal.client, grant, config)?,
    };
    let access = Access::new(tokens.access_token, tokens.expires_in);
    let mut credentials =
        Credentials::new(config, &settings.client_id, tokens.refresh_token, access);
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
    applicant: Applicant<'_>,
    config: &HostConfig,
) -> Result<DeviceGrant, Error> {
    let labels = Some(config.labels.to_string()).filter(|text| !text.is_empty());
    loop {
        let random = random_bytes::<32>().map_err(Error::Random)?;
        match portal.start_grant_with_labels(
            client.clone(),
            applicant,
            labels.as_deref(),
            random,
            config.timeout,
        ) {
            Err(error) if error.code() == Some("invalid_client") => {
                if client.secret.is_some() || !io::stdin().is_terminal() {
                    return Err(Error::ClientRefused(client.id, error));
                }
                client.secret = Some(prompt_for(CLIENT_SECRET)?);
            }
            Err(error) if error.code() == Some("unauthorized_client") => {
                return Err(Error::GrantNotAllowed(client.id));
            }
            started => return started.map_err(|error| Error::llng(config, "oauth2/device", error)),
        }
    }
}

/// A join token approves at once. Automation must not hang on a portal that waits for a person.
fn collect(
    portal: &LlngClient,
    mut grant: DeviceGrant,
    config: &HostConfig,
) -> Result<Tokens, Error> {
    match portal.poll_grant(&mut grant, config.timeout) {
        Ok(Poll::Approved(tokens)) => Ok(tokens),
        Ok(Poll::Pending) => Err(Error::JoinTokenIgnored),
        Err(error) => Err(Error::llng(config, "oauth2/token", error)),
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

fn read_secret(path: &Path, what: &str) -> Result<Secret, Error> {
    let bytes = if path != Path::new("-") {
        files::read(path, MAX_SECRET_BYTES)?
    } else if io::stdin().is_terminal() {
        return prompt_for(what);
    } else {
        files::read_stream(io::stdin(), path, MAX_SECRET_BYTES)?
    };
    match str::from_utf8(&bytes).map(str::trim) {
        Ok(secret) if secret.lines().count() == 1 => Ok(Secret::new(secret)),
        _ => Err(Error::Usage(format!(
            "{} must hold the {} as one line of UTF-8",
            path.display(),
            what.to_lowercase()
        ))),
    }
}

fn prompt_for(what: &str) -> Result<Secret, Error> {
    let typed = rpassword::prompt_password(format!("{what}: "));
    let unreadable = |error| files::FileError::io(Path::new("/dev/tty"), error);
    Ok(Secret::new(typed.map_err(unreadable)?.trim()))
}
