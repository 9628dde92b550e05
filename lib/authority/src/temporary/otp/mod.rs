//! One-time passwords: each opens one account on one host, once, with no key.

pub(crate) mod spending;

use std::{collections::BTreeSet, time::Duration};

use sshca_formats::{
    HostName,
    text::quoted,
    time::{HOUR, format_time},
};
use uuid::Uuid;
use zeroize::Zeroizing;

use crate::{
    ca::{
        audit::Event,
        authority::Authority,
        revocation::restrictions::check_unlocked,
        roles::{self, applied::AppliedRole, principals},
    },
    model::{
        Actor, Error, Identity, OtpTerms, Refusal, Result, Role, RoleRefusal, clamp_validity, names,
    },
    people::secrets::hash,
    store::{OtpRow, Transaction},
};

const DEFAULT_VALIDITY: Duration = Duration::from_secs(HOUR);

const MAX_PER_USER: usize = 1000;

/// What a one-time password is wanted for. Start from [`OtpRequest::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OtpRequest {
    /// The name that the host is enrolled under, or one of its addresses.
    pub host: HostName,
    /// `None` for the role's first principal.
    pub account: Option<String>,
    /// `None` for the first role that allows the request. An administrator needs none.
    pub role: Option<String>,
    /// `None` for an hour, or the role's maximum if that is less.
    pub validity: Option<Duration>,
}

/// A one-time password that is recorded. It cannot be had again.
#[non_exhaustive]
pub struct IssuedOtp {
    /// Names it for [`Authority::revoke_otp`], and is no secret.
    pub id: String,
    /// In the shape of a UUID.
    pub secret: Zeroizing<String>,
    /// The account that it opens.
    pub account: String,
    /// The role that allowed it.
    pub role: Option<String>,
    /// The role's SSH port.
    pub port: u16,
    /// In Unix seconds.
    pub expires_at: u64,
    /// How many seconds it is valid.
    pub expires_in: u64,
    /// Where it differs from what was asked.
    pub notices: Vec<String>,
}

/// What a role makes of a request.
struct Allowed {
    role: Option<String>,
    account: String,
    terms: OtpTerms,
}

impl OtpRequest {
    /// For the default account on `host`.
    pub fn new(host: HostName) -> Self {
        Self {
            host,
            account: None,
            role: None,
            validity: None,
        }
    }
}

impl Authority {
    /// Makes a one-time password for the actor.
    pub fn issue_otp(&self, actor: &Actor, request: &OtpRequest) -> Result<IssuedOtp> {
        let event = Event::own("otp", actor.name());
        self.change(actor, event, |tx, now, event| {
            issue(tx, actor, request, now, event)
        })
    }

    /// Ends a password of the actor's, or anybody's for an administrator. Says whether there was
    /// one still to be used.
    pub fn revoke_otp(&self, actor: &Actor, id: &str) -> Result<bool> {
        let Some(row) = self.ledger.read(|tx| tx.otp_with_id(id, self.now()))? else {
            return Ok(false);
        };
        let event = Event {
            detail: row.describe(),
            ..Event::own("otp-revoke", actor.spelling_of(&row.identity.user))
        };
        self.change(actor, event, |tx, _, _| tx.delete_otp(id))
    }

    /// Makes exactly these roles give one-time passwords for any host, in one step.
    pub fn set_any_host_roles(&self, actor: &Actor, names: &BTreeSet<String>) -> Result<()> {
        self.change(actor, Event::new("role-set"), |tx, _, event| {
            let mut roles = tx.roles()?;
            roles.retain(|_, role| role.one_time_passwords.is_some());
            if let Some(name) = names.iter().find(|name| !roles.contains_key(*name)) {
                let problem = format!("{} is no role for one-time passwords", quoted(name));
                return Err(Refusal::Other(problem).into());
            }
            event.detail = format!("one-time passwords for any host: {names:?}");
            for (name, mut role) in roles {
                if let Some(terms) = &mut role.one_time_passwords {
                    terms.any_host = names.contains(&name);
                }
                let definition = serde_json::to_string(&role).map_err(Error::damaged)?;
                tx.store_role(&name, &definition)?;
            }
            Ok(())
        })
    }
}

/// [`Authority::issue_otp`] as a part of another change. It refuses before it writes.
pub(crate) fn issue(
    tx: &Transaction<'_>,
    actor: &Actor,
    request: &OtpRequest,
    now: u64,
    event: &mut Event,
) -> Result<IssuedOtp> {
    let who = actor.identity();
    who.check()?;
    check_unlocked(tx, &who.user)?;
    let allowed = find_role(tx, who, request)?;
    let limit = who
        .sign_in
        .as_ref()
        .and_then(|sign_in| sign_in.max_validity);
    let (mut notices, max) = (Vec::new(), allowed.terms.max_validity);
    let max = limit.map_or(max, |limit| limit.min(max));
    let wanted = request.validity.unwrap_or(DEFAULT_VALIDITY.min(max));
    let expires_in = clamp_validity(wanted, max, &mut notices)?;
    let held = tx.count_otps(&who.user, now)?.saturating_add(1);
    names::check_count("unused one-time passwords", held, MAX_PER_USER)?;

    let row = OtpRow {
        id: Uuid::new_v4().simple().to_string(),
        identity: who.clone(),
        account: allowed.account,
        host: request.host.clone(),
        role: allowed.role,
        valid_until: now.saturating_add(expires_in),
    };
    let secret = Zeroizing::new(Uuid::new_v4().to_string());
    tx.prune_otps(now)?;
    tx.insert_otp(&hash(&secret), &row)?;
    event.detail = format!("{} until {}", row.describe(), format_time(row.valid_until));
    Ok(IssuedOtp {
        id: row.id,
        secret,
        account: row.account,
        role: row.role,
        port: allowed.terms.port,
        expires_at: row.valid_until,
        expires_in,
        notices,
    })
}

fn find_role(tx: &Transaction<'_>, who: &Identity, request: &OtpRequest) -> Result<Allowed> {
    if let Some(name) = &request.role {
        let role = roles::named(tx, name)?;
        if !role.admits(who) {
            let (user, role) = (who.user.clone(), name.clone());
            return Err(RoleRefusal::NotMember { user, role }.into());
        }
        return Ok(judge(Some(name.clone()), role, who, request)?);
    }
    let mut roles = tx.roles()?;
    roles.retain(|_, role| role.one_time_passwords.is_some() && role.admits(who));
    let mut first_refusal = None;
    for (name, role) in roles {
        match judge(Some(name), role, who, request) {
            Ok(allowed) => return Ok(allowed),
            Err(refusal) => first_refusal = first_refusal.or(Some(refusal)),
        }
    }
    if who.administrator {
        let mut role = Role::built_in(true);
        role.one_time_passwords.get_or_insert_default().any_host = true;
        return Ok(judge(None, role, who, request)?);
    }
    let none = || {
        Refusal::Other(format!(
            "no role gives {} one-time passwords",
            quoted(&who.user)
        ))
    };
    Err(first_refusal.unwrap_or_else(none).into())
}

fn judge(
    name: Option<String>,
    role: Role,
    who: &Identity,
    request: &OtpRequest,
) -> Result<Allowed, Refusal> {
    let who = who.clone();
    let applied = AppliedRole { name, role, who };
    let terms = applied.role.one_time_passwords.clone();
    let terms = terms.ok_or_else(|| applied.forbids("one-time passwords"))?;
    let account = principals::one_account(&applied, request.account.as_deref())?;
    if !terms.covers(&request.host) {
        return Err(applied.forbids(format_args!("the host {}", request.host)));
    }
    Ok(Allowed {
        role: applied.name,
        account,
        terms,
    })
}
