//! Temporary keys from a CA directory, a portal, or the OpenBao or Vault at VAULT_ADDR.

mod external;
mod portal;

use sshca_authority::{
    Cleanup, Deployment, GeneratedKey, Provisioning, TemporaryKey, TemporaryKeyFilter,
    TemporaryKeyRequest, TemporaryKeyStats, TemporaryKeyType,
};
use sshca_client::vault::Vault;
use sshca_formats::{Certificate, PrivateKey, time::format_time};

use crate::{
    args::temporary::KeyArgs,
    backend::{Backend, Place},
    context::{self, Context},
    failure::{Failure, Outcome},
};

/// Each call opens the CA afresh, since hours may pass between a deploy and its revocation.
pub(crate) struct TemporaryKeys<'a> {
    context: &'a Context,
}

impl<'a> TemporaryKeys<'a> {
    pub(crate) fn new(context: &'a Context) -> Self {
        Self { context }
    }

    pub(crate) fn generate(&self, args: &KeyArgs) -> Outcome<GeneratedKey> {
        if let Some(vault) = self.vault_for(args.key_type)? {
            let request = request(args, || Ok(self.context.user(None)))?;
            return external::generate(self.context, &vault, args, &request);
        }
        if args.role.is_some() {
            return Err(Failure::usage(
                "--role names a role at VAULT_ADDR; sshca picks the first role that allows the key",
            ));
        }
        let backend = Backend::open(self.context)?;
        let request = request(args, || backend.user(None))?;
        match &backend.place {
            Place::Local(ca) => {
                Ok(ca.with_keys(|| ca.generate_temporary_key(&self.context.actor, &request))?)
            }
            Place::Portal(portal) => portal::post(portal, "generate", &request),
        }
    }

    pub(crate) fn deploy(&self, id: &str) -> Outcome<Deployment> {
        match self.place()? {
            Place::Local(ca) => {
                Ok(Provisioning::from_env().deploy(&*ca, &self.context.actor, id)?)
            }
            Place::Portal(portal) => portal::act_on(&portal, id, "deploy"),
        }
    }

    /// False for a certificate from VAULT_ADDR, which only expires.
    pub(crate) fn can_revoke(&self, key: &GeneratedKey) -> bool {
        key.key_type != TemporaryKeyType::Certificate
            || !matches!(self.vault_for(key.key_type), Ok(Some(_)))
    }

    /// Gives the key's record, if a ledger has one. A line that stays on its server is a failure.
    pub(crate) fn revoke(&self, id: &str) -> Outcome<Option<TemporaryKey>> {
        if external::is_unrecorded(id) {
            return external::revoke_unrecorded(id).map(|()| None);
        }
        let actor = &self.context.actor;
        let key = match self.place()? {
            Place::Local(ca) => match ca.temporary_key(actor, id)?.external {
                Some(source) if source.lease_id.is_some() => {
                    external::revoke(&source)?;
                    ca.note_revoked_externally(actor, id)?
                }
                _ => {
                    let key = Provisioning::from_env().revoke(&*ca, actor, id)?;
                    if key.serial.is_some() {
                        context::sync_after_change(&ca)?;
                        note_publication(&ca)?;
                    }
                    key
                }
            },
            Place::Portal(portal) => portal::act_on(&portal, id, "revoke")?,
        };
        if key.removal_pending {
            return Err(Failure::new(format_args!(
                "{}. The removal is remembered, and `sshca-cli cleanup` retries it",
                failed_removal(&key)
            )));
        }
        Ok(Some(key))
    }

    pub(crate) fn list(&self, include_expired: bool) -> Outcome<Vec<TemporaryKey>> {
        let mut filter = TemporaryKeyFilter::default();
        filter.include_expired = include_expired;
        match self.place()? {
            Place::Local(ca) => Ok(ca.temporary_keys(&self.context.actor, &filter)?),
            Place::Portal(portal) => portal::list(&portal, include_expired),
        }
    }

    pub(crate) fn clean_up(&self) -> Outcome<Cleanup> {
        match self.place()? {
            Place::Local(ca) => Ok(Provisioning::from_env().clean_up(&*ca, &self.context.actor)?),
            Place::Portal(portal) => portal::clean_up(&portal),
        }
    }

    pub(crate) fn stats(&self) -> Outcome<TemporaryKeyStats> {
        match self.place()? {
            Place::Local(ca) => Ok(ca.temporary_key_stats(&self.context.actor)?),
            Place::Portal(portal) => portal::get(&portal, "stats"),
        }
    }

    fn place(&self) -> Outcome<Place> {
        Ok(Backend::open(self.context)?.place)
    }

    /// A flag that names a CA beats the variables.
    pub(crate) fn vault_for(&self, key_type: TemporaryKeyType) -> Outcome<Option<Vault>> {
        let options = &self.context.options;
        if key_type == TemporaryKeyType::Dynamic || options.portal.is_some() || options.dir_is_flag
        {
            return Ok(None);
        }
        Ok(Vault::from_environment()?)
    }
}

/// The key with its certificate, if it has one. `None` for a one-time password.
pub(crate) fn key_pair(key: &GeneratedKey) -> Outcome<Option<(PrivateKey, Option<Certificate>)>> {
    let certificate = match key.key_type {
        TemporaryKeyType::Otp => return Ok(None),
        TemporaryKeyType::Dynamic => None,
        TemporaryKeyType::Certificate => Some(Certificate::from_line(
            key.public_key.as_deref().unwrap_or_default(),
        )?),
    };
    let private = PrivateKey::from_openssh(key.private_key.as_bytes())?;
    Ok(Some((private, certificate)))
}

/// What is left on which server, and why. A failed deploy counts too, since a server that has
/// added the line can still answer just as ssh does when it never got in.
pub(crate) fn failed_removal(key: &TemporaryKey) -> String {
    let (id, server, until) = (&key.id, &key.target_server, format_time(key.expires_at));
    let cause = key.removal_error.as_deref().unwrap_or("not tried yet");
    let cause = cause.trim_end_matches('.');
    match key.deployed_at {
        Some(_) => {
            format!("the key {id} may still be on {server}, where it works until {until}: {cause}")
        }
        None => format!(
            "no deploy of the key {id} to {server} was confirmed; if one got through all the same, the key works there until {until}, as it cannot be removed now: {cause}"
        ),
    }
}

fn note_publication(ca: &sshca_authority::Authority) -> Outcome {
    if let Some(command) = context::publish_command(ca)? {
        crate::output::notice(format_args!(
            "hosts accept the certificate until they learn of this from {command}"
        ));
    }
    Ok(())
}

fn request(
    args: &KeyArgs,
    caller: impl FnOnce() -> Outcome<String>,
) -> Outcome<TemporaryKeyRequest> {
    let account = match (&args.user, args.server.user()) {
        (Some(flag), Some(named)) if flag != named => {
            return Err(Failure::usage(format_args!(
                "--user says {flag} and the server says {named}; name one account"
            )));
        }
        (Some(account), _) | (None, Some(account)) => account.to_string(),
        (None, None) => caller()?,
    };
    let mut request = TemporaryKeyRequest::new(args.key_type, account, args.server.address());
    request.ttl_seconds = args.ttl.map(|ttl| ttl.as_secs());
    request.allowed_ip.clone_from(&args.ip);
    request.principal.clone_from(&args.principal);
    Ok(request)
}
