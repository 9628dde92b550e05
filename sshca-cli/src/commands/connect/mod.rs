//! One login with a temporary key, which is revoked however the login ends.

mod agent;
mod askpass;
mod signals;
mod ssh;

use std::{fs::Permissions, os::unix::fs::PermissionsExt, path::Path, process};

use sshca_authority::{GeneratedKey, TemporaryKeyType};
use sshca_client::portal::TokenOrder;
use sshca_formats::{Certificate, PASSWORD_PROMPT, Service, TOKEN_PROMPT, time::format_time};
use zeroize::Zeroizing;

pub(crate) use self::askpass::run_if_askpass;
use self::{agent::PrivateAgent, askpass::Prompts, signals::Signals, ssh::Reply};
use crate::{
    args::connect::ConnectArgs,
    backend::Backend,
    context::Context,
    failure::{Failure, Outcome},
    output,
    temporary::{TemporaryKeys, key_pair},
};

/// How a host that checks with OpenBao or Vault asks.
const EXTERNAL_PASSWORD_PROMPT: &str = "Password: ";

struct Visit<'a> {
    context: &'a Context,
    args: &'a ConnectArgs,
    keys: TemporaryKeys<'a>,
    key: GeneratedKey,
    signals: Signals,
}

pub(super) fn run(context: &Context, args: &ConnectArgs) -> Outcome {
    if args.keep && args.key.key_type == TemporaryKeyType::Otp {
        return Err(Failure::usage(
            "--keep is for keys: the login uses up a one-time password",
        ));
    }
    let signals = Signals::catch()?;
    let keys = TemporaryKeys::new(context);
    let key = keys.generate(&args.key)?;
    let status = Visit {
        context,
        args,
        keys,
        key,
        signals,
    }
    .make()?;
    if status != 0 {
        process::exit(status);
    }
    Ok(())
}

impl Visit<'_> {
    fn make(self) -> Outcome<i32> {
        let mut is_kept = false;
        let status = self.log_in(&mut is_kept);
        let revoked = if is_kept { Ok(()) } else { self.revoke() };
        match (status, revoked) {
            (status, Ok(())) => status,
            (Ok(0), Err(failure)) => Err(failure),
            (status, Err(failure)) => {
                output::warning(failure.message());
                status
            }
        }
    }

    fn log_in(&self, is_kept: &mut bool) -> Outcome<i32> {
        let (args, key) = (self.args, &self.key);
        let mut directory = tempfile::Builder::new()
            .prefix("sshca-connect-")
            .permissions(Permissions::from_mode(0o700))
            .tempdir()?;
        let prompts = Prompts::listen(directory.path())?;
        let (mut agent, certificate) = self.load_key(directory.path())?;
        if key.key_type == TemporaryKeyType::Dynamic && self.signals.status().is_none() {
            self.keys.deploy(&key.id)?;
        }
        if let Some(status) = self.signals.status() {
            return Ok(status);
        }

        let account = key.user.parse()?;
        let secret = || match &certificate {
            Some(certificate) => self.token(certificate),
            None => Ok(key.private_key.clone()),
        };
        let reply = Reply {
            prompts: self.own_prompts()?,
            secret: &secret,
        };
        let command = ssh::command(&args.key.server, &account, agent.as_ref(), &args.command);
        let status = ssh::run(command, &prompts, reply, &self.signals)?;

        if let Some(agent) = agent.as_mut().filter(|_| args.keep) {
            agent.keep_until(key.expires_at)?;
            directory.disable_cleanup(true);
            *is_kept = true;
            output::notice(format_args!(
                "the key works until {}: `ssh -o IdentityAgent={} {}` uses it, and `sshca-cli revoke-key {}` ends it",
                format_time(key.expires_at),
                agent.socket.display(),
                args.key.server.ssh_arguments(&account).join(" "),
                key.id
            ));
        }
        Ok(status)
    }

    fn load_key(&self, directory: &Path) -> Outcome<(Option<PrivateAgent>, Option<Certificate>)> {
        let Some((private, certificate)) = key_pair(&self.key)? else {
            return Ok((None, None));
        };
        let agent = PrivateAgent::start(directory)?;
        agent.load(&private, certificate.as_ref(), self.key.expires_at)?;
        Ok((Some(agent), certificate))
    }

    fn own_prompts(&self) -> Outcome<&'static [&'static str]> {
        let key_type = self.key.key_type;
        Ok(match key_type {
            TemporaryKeyType::Dynamic => &[],
            TemporaryKeyType::Certificate => &[TOKEN_PROMPT],
            TemporaryKeyType::Otp if self.keys.vault_for(key_type)?.is_some() => {
                &[PASSWORD_PROMPT, EXTERNAL_PASSWORD_PROMPT]
            }
            TemporaryKeyType::Otp => &[PASSWORD_PROMPT],
        })
    }

    /// Got only when a host asks, so that no unused token is left over.
    fn token(&self, certificate: &Certificate) -> Outcome<Zeroizing<String>> {
        let host = match &self.args.token_host {
            Some(host) => host.clone(),
            None => self
                .args
                .key
                .server
                .host()
                .parse()
                .map_err(|error| Failure::new(format_args!("{error}; give --token-host")))?,
        };
        let issued = Backend::open(self.context)?.token(&TokenOrder {
            user: None,
            fingerprint: Some(certificate.key().fingerprint()),
            serial: Some(certificate.terms().serial),
            host,
            account: Some(self.key.user.clone()),
            service: Some(Service::Sshd),
            validity_seconds: None,
            reason: Some("connect".to_owned()),
        })?;
        Ok(Zeroizing::new(issued.token.expose().to_owned()))
    }

    fn revoke(&self) -> Outcome {
        if self.keys.can_revoke(&self.key) {
            return self.keys.revoke(&self.key.id).map(drop);
        }
        output::notice(
            "a certificate from VAULT_ADDR cannot be revoked, but its private key is now gone",
        );
        Ok(())
    }
}
