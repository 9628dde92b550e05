//! The one policy check: what a request is granted, before the ledger's records are asked.

use std::{fmt::Display, time::Duration};

use sshca_formats::{
    CertificateKind,
    text::quoted,
    time::{DAY, format_duration},
};

use crate::{
    Actor, Identity, Refusal, Role, RoleRefusal, SignRequest,
    error::Result,
    ledger::{Transaction, keys::KeyRow},
    names,
    options::{self, Options},
    roles::{self, lists, principals, template::Template},
};

const DEFAULT_VALIDITY: Duration = Duration::from_secs(30 * DAY);

/// The role that governs a request, and whom it is applied to.
pub(crate) struct Policy {
    /// `None` where the built-in policy stands in.
    pub(crate) name: Option<String>,
    pub(crate) role: Role,
    /// The owner's name, groups and attributes, with the standing of whoever asks.
    pub(crate) who: Identity,
}

/// The terms that policy allows. Signing cannot go on without one.
pub(crate) struct Grant {
    pub(crate) role: Option<String>,
    pub(crate) supersedes: bool,
    /// Leaves the key's earlier certificates valid, whatever the role says.
    pub(crate) spares_earlier: bool,
    /// For a caller who has no way to give a label.
    pub(crate) invents_label: bool,
    pub(crate) issuer: KeyRow,
    pub(crate) key_id: String,
    pub(crate) principals: Vec<String>,
    pub(crate) valid_after: u64,
    pub(crate) valid_before: u64,
    pub(crate) critical_options: Options,
    pub(crate) extensions: Options,
    pub(crate) notices: Vec<String>,
}

pub(crate) fn check(
    tx: &Transaction<'_>,
    actor: &Actor,
    request: &SignRequest,
    now: u64,
) -> Result<Grant> {
    Policy::find(tx, actor, request)?.grant(tx, actor, request, now)
}

impl Policy {
    pub(crate) fn grant(
        self,
        tx: &Transaction<'_>,
        actor: &Actor,
        request: &SignRequest,
        now: u64,
    ) -> Result<Grant> {
        self.check_subject(request)?;
        let mut notices = Vec::new();
        let principals = principals::choose(&self, request, &mut notices)?;
        let (critical_options, extensions) = self.options(request, &mut notices)?;
        notices.extend(options::notices(
            &request.key,
            &critical_options,
            &extensions,
        ));
        let validity = self.validity(request, &mut notices)?;
        Ok(Grant {
            issuer: self.issuer(tx, request)?,
            key_id: self.key_id(actor, request, tx.upcoming_serial()?)?,
            principals,
            valid_after: now.saturating_sub(self.role.backdate.as_secs()),
            valid_before: now.saturating_add(validity),
            critical_options,
            extensions,
            notices,
            supersedes: self.role.supersede,
            spares_earlier: false,
            invents_label: false,
            role: self.name,
        })
    }

    pub(crate) fn forbids(&self, what: impl Display) -> Refusal {
        Refusal::Role(RoleRefusal::NotAllowed {
            role: self.name.clone(),
            what: what.to_string(),
        })
    }

    fn find(tx: &Transaction<'_>, actor: &Actor, request: &SignRequest) -> Result<Self> {
        let who = owner(actor, request)?;
        let (name, role) = match roles::requested(tx, request.role.as_deref())? {
            Some((name, role)) if role.admits(&who) => (Some(name), role),
            Some((role, _)) => {
                return Err(RoleRefusal::NotMember {
                    user: who.user,
                    role,
                }
                .into());
            }
            None => (None, Role::built_in(who.administrator)),
        };
        Ok(Self { name, role, who })
    }

    fn check_subject(&self, SignRequest { key, kind, .. }: &SignRequest) -> Result<(), Refusal> {
        key.check_strength().map_err(Refusal::WeakKey)?;
        let signs_kind = match kind {
            CertificateKind::User => self.role.user_certificates,
            CertificateKind::Host => self.role.host_certificates,
        };
        if !signs_kind {
            return Err(self.forbids(format_args!("{} certificates", kind.as_str())));
        }
        if !self.role.takes_key(key) {
            let (algorithm, bits) = (key.algorithm(), key.bits());
            return Err(self.forbids(format_args!("{algorithm} keys of {bits} bits")));
        }
        Ok(())
    }

    /// The critical options, and the extensions.
    fn options(
        &self,
        request: &SignRequest,
        notices: &mut Vec<String>,
    ) -> Result<(Options, Options), Refusal> {
        if request.kind == CertificateKind::Host {
            if request.extensions.is_empty() && request.critical_options.is_empty() {
                return Ok(Default::default());
            }
            return Err(Refusal::OptionsOnHost);
        }
        let mut extensions = Options::new();
        for (name, value) in &self.role.extensions {
            match Template::parse(value)?.fill(&self.who, &[]) {
                Ok(value) => drop(extensions.insert(name.clone(), value)),
                Err(why) => {
                    notices.push(format!("the extension {} is left out: {why}", quoted(name)))
                }
            }
        }
        for (name, value) in &request.extensions {
            if extensions.get(name) != Some(value) && !lists(&self.role.allowed_extensions, name) {
                return Err(self.forbids(format_args!("setting the extension {}", quoted(name))));
            }
        }
        if !request.default_extensions {
            extensions.clear();
        }
        extensions.extend(request.extensions.clone());
        options::check_extensions(&extensions)?;

        let mut critical_options = self.role.critical_options.clone();
        for (name, value) in &request.critical_options {
            let (allowed, verb) = match critical_options.insert(name.clone(), value.clone()) {
                Some(fixed) => (fixed == *value, "changing"),
                None => (lists(&self.role.allowed_critical_options, name), "adding"),
            };
            if !allowed {
                return Err(
                    self.forbids(format_args!("{verb} the critical option {}", quoted(name)))
                );
            }
        }
        options::check_critical_options(&critical_options)?;
        Ok((critical_options, extensions))
    }

    fn validity(&self, request: &SignRequest, notices: &mut Vec<String>) -> Result<u64, Refusal> {
        let max = self.role.max_validity;
        let wanted = request.validity.or(self.role.validity);
        let wanted = wanted.unwrap_or(DEFAULT_VALIDITY.min(max));
        if request.strict_validity && wanted > max {
            let role = self.name.clone();
            return Err(RoleRefusal::TooLong { role, max }.into());
        }
        clamp_validity(wanted, max, notices)
    }

    fn issuer(&self, tx: &Transaction<'_>, request: &SignRequest) -> Result<KeyRow> {
        let (named, asked) = (self.role.issuer.as_deref(), request.issuer.as_deref());
        let find = |reference| {
            if request.allow_unpublished_issuer && self.who.administrator {
                tx.forced_signing_issuer(reference)
            } else {
                tx.signing_issuer(reference)
            }
        };
        if named.is_none() && self.who.administrator {
            return find(asked);
        }
        let issuer = find(named)?;
        if asked.is_some() && find(asked)?.id != issuer.id {
            return Err(self.forbids("choosing another issuer").into());
        }
        Ok(issuer)
    }

    fn key_id(&self, actor: &Actor, request: &SignRequest, serial: u64) -> Result<String, Refusal> {
        let key_id = match &request.key_id {
            Some(chosen) if self.role.caller_key_ids => chosen.clone(),
            Some(_) => return Err(self.forbids("choosing the key ID")),
            None => {
                let key_hash = hex::encode(request.key.fingerprint().as_bytes());
                let serial = serial.to_string();
                let fixed = [
                    ("serial", serial.as_str()),
                    ("role", self.name.as_deref().unwrap_or_default()),
                    ("actor", actor.name()),
                    ("key_hash", &key_hash),
                ];
                Template::parse(&self.role.key_id)?
                    .fill(&self.who, &fixed)
                    .map_err(RoleRefusal::NoKeyId)?
            }
        };
        names::check_key_id(&key_id)?;
        Ok(key_id)
    }
}

/// Only an administrator's word about groups and attributes counts.
fn owner(actor: &Actor, request: &SignRequest) -> Result<Identity, Refusal> {
    let mut who = if request.user == actor.name() {
        actor.identity.clone()
    } else {
        Identity::new(&request.user)
    };
    who.administrator = actor.is_administrator();
    if !(request.groups.is_empty() && request.attributes.is_empty()) {
        actor.authorize("stating groups or attributes", None)?;
        who.groups.extend(request.groups.clone());
        who.attributes.extend(request.attributes.clone());
    }
    who.check()?;
    Ok(who)
}

/// The validity in seconds, cut to the maximum with a notice.
pub(crate) fn clamp_validity(
    wanted: Duration,
    max: Duration,
    notices: &mut Vec<String>,
) -> Result<u64, Refusal> {
    names::refuse_if(
        wanted.as_secs() == 0,
        "validity",
        "0s",
        "is less than a second",
    )?;
    if wanted > max {
        notices.push(format!(
            "a validity of {} is clamped to the maximum, {}",
            format_duration(wanted),
            format_duration(max)
        ));
    }
    Ok(wanted.min(max).as_secs())
}
