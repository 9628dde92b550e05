//! Whether a request is well formed, and which role allows it.

use std::time::Duration;

use sshca_deploy::{Account, Server};
use sshca_formats::time::{HOUR, parse_duration};

use super::messages::TemporaryKeyRequest;
use crate::{
    ca::roles::{applied::AppliedRole, principals},
    model::{
        Actor, Error, Options, Refusal, Result, Role, RoleRefusal, ServerPattern, Setting,
        TemporaryKeyType, TemporaryRefusal, names, options,
    },
    store::Transaction,
};

impl TemporaryKeyRequest {
    /// The server and the account, in forms that are safe to hand to ssh.
    pub(super) fn target(&self) -> Result<(Server, Account), Refusal> {
        let (server, account) = parse_target(&self.target_server, &self.user)?;
        let names_another = server.user().is_some_and(|named| *named != account);
        let problem = "names another account than the user";
        names::refuse_if(names_another, "server", &self.target_server, problem)?;
        Ok((server, account))
    }

    /// The restriction that `allowed_ip` is to a certificate.
    pub(super) fn critical_options(&self) -> Options {
        let restriction = |list: &String| ("source-address".to_owned(), list.clone());
        self.allowed_ip.iter().map(restriction).collect()
    }

    /// Checks all that needs no role, and gives the seconds that the key is to last.
    pub(super) fn check(&self, tx: &Transaction<'_>) -> Result<u64> {
        self.target()?;
        options::check_critical_options(&self.critical_options())?;
        if let Some(principal) = &self.principal {
            let misplaced = self.key_type != TemporaryKeyType::Certificate;
            names::refuse_if(misplaced, "principal", principal, "is for a certificate")?;
        }
        if let Some(list) = &self.allowed_ip {
            let problem = "cannot be enforced for a one-time password";
            let misplaced = self.key_type == TemporaryKeyType::Otp;
            names::refuse_if(misplaced, "allowed address", list, problem)?;
        }
        let max = parse_duration(&tx.setting(Setting::TemporaryKeyMaxTtl)?);
        let max = max.map_err(Error::damaged)?;
        let seconds = self.ttl_seconds.unwrap_or(HOUR.min(max.as_secs()));
        names::refuse_if(seconds == 0, "TTL", "0s", "is less than a second")?;
        if seconds > max.as_secs() {
            return Err(TemporaryRefusal::TooLong(max).into());
        }
        Ok(seconds)
    }
}

pub(super) fn parse_target(server: &str, account: &str) -> Result<(Server, Account), Refusal> {
    let refusal = |cause: sshca_deploy::NameError| Refusal::Other(cause.to_string());
    Ok((
        server.parse().map_err(refusal)?,
        account.parse().map_err(refusal)?,
    ))
}

/// The first role, by name, that allows a dynamic key or a certificate. An administrator needs none.
pub(super) fn find(
    tx: &Transaction<'_>,
    actor: &Actor,
    request: &TemporaryKeyRequest,
) -> Result<AppliedRole> {
    let (who, (server, _)) = (actor.identity(), request.target()?);
    let applied = |name, role| AppliedRole {
        name,
        role,
        who: who.clone(),
    };
    if who.administrator {
        return Ok(applied(None, Role::built_in(true)));
    }
    let mut refusal = no_role(request);
    for (name, role) in tx.roles()? {
        let has_server = |text: &String| {
            text.parse()
                .is_ok_and(|pattern: ServerPattern| pattern.matches(&server))
        };
        let is_type = |name: &String| name == request.key_type.as_str();
        if role.admits(who)
            && role.temporary_keys.iter().any(is_type)
            && role.servers.iter().any(has_server)
        {
            let applied = applied(Some(name), role);
            match judge(&applied, request) {
                Ok(()) => return Ok(applied),
                Err(cause) => refusal = cause.into(),
            }
        }
    }
    Err(refusal)
}

pub(super) fn no_role(request: &TemporaryKeyRequest) -> Error {
    Error::from(TemporaryRefusal::NoRole {
        key_type: request.key_type.as_str(),
        account: request.user.clone(),
        server: request.target_server.clone(),
    })
}

fn judge(applied: &AppliedRole, request: &TemporaryKeyRequest) -> Result<(), Refusal> {
    for name in [&request.user].into_iter().chain(&request.principal) {
        principals::one_account(applied, Some(name))?;
    }
    let max = applied.role.max_validity;
    if request.ttl_seconds.map(Duration::from_secs) > Some(max) {
        let role = applied.name.clone();
        return Err(RoleRefusal::TooLong { role, max }.into());
    }
    Ok(())
}
