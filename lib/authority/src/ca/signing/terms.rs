//! What a role allows a certificate to hold.

use std::time::Duration;

use sshca_formats::{CertificateKind, same_user, text::quoted, time::DAY};

use super::request::SignRequest;
use crate::{
    ca::roles::applied::AppliedRole,
    model::{
        Actor, Options, Refusal, RoleRefusal, Template, clamp_validity, lists, names, options,
    },
};

const DEFAULT_VALIDITY: Duration = Duration::from_secs(30 * DAY);

pub(super) fn check_subject(
    applied: &AppliedRole,
    SignRequest { key, kind, .. }: &SignRequest,
) -> Result<(), Refusal> {
    key.check_strength().map_err(Refusal::WeakKey)?;
    let signs_kind = match kind {
        CertificateKind::User => applied.role.user_certificates,
        CertificateKind::Host => applied.role.host_certificates,
    };
    if !signs_kind {
        return Err(applied.forbids(format_args!("{} certificates", kind.as_str())));
    }
    if !applied.role.takes_key(key) {
        let (algorithm, bits) = (key.algorithm(), key.bits());
        return Err(applied.forbids(format_args!("{algorithm} keys of {bits} bits")));
    }
    Ok(())
}

/// The critical options, and the extensions.
pub(super) fn options(
    applied: &AppliedRole,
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
    for (name, value) in &applied.role.extensions {
        match Template::parse(value)?.fill(&applied.who, &[]) {
            Ok(value) => drop(extensions.insert(name.clone(), value)),
            Err(why) => notices.push(format!("the extension {} is left out: {why}", quoted(name))),
        }
    }
    for (name, value) in &request.extensions {
        if extensions.get(name) != Some(value) && !lists(&applied.role.allowed_extensions, name) {
            return Err(applied.forbids(format_args!("setting the extension {}", quoted(name))));
        }
    }
    if !request.default_extensions {
        extensions.clear();
    }
    extensions.extend(request.extensions.clone());
    options::check_extensions(&extensions)?;

    let mut critical_options = applied.role.critical_options.clone();
    for (name, value) in &request.critical_options {
        let (allowed, verb) = match critical_options.insert(name.clone(), value.clone()) {
            Some(fixed) => (fixed == *value, "changing"),
            None => (
                lists(&applied.role.allowed_critical_options, name),
                "adding",
            ),
        };
        if !allowed {
            return Err(
                applied.forbids(format_args!("{verb} the critical option {}", quoted(name)))
            );
        }
    }
    options::check_critical_options(&critical_options)?;
    Ok((critical_options, extensions))
}

pub(super) fn validity(
    applied: &AppliedRole,
    actor: &Actor,
    request: &SignRequest,
    notices: &mut Vec<String>,
) -> Result<u64, Refusal> {
    let max = applied.role.max_validity;
    let wanted = request.validity.or(applied.role.validity);
    let wanted = wanted.unwrap_or(DEFAULT_VALIDITY.min(max));
    if request.strict_validity && wanted > max {
        let role = applied.name.clone();
        return Err(RoleRefusal::TooLong { role, max }.into());
    }
    // A provider's limit is on the person's own way in, and not on what they sign for others.
    let is_own = request.kind == CertificateKind::User && same_user(&request.user, actor.name());
    let limit = actor
        .max_own_validity()
        .filter(|_| is_own)
        .unwrap_or(Duration::MAX);
    let wanted = request.validity.unwrap_or(wanted.min(limit));
    clamp_validity(wanted, max.min(limit), notices)
}

pub(super) fn key_id(
    applied: &AppliedRole,
    actor: &Actor,
    request: &SignRequest,
    serial: u64,
) -> Result<String, Refusal> {
    let key_id = match &request.key_id {
        Some(chosen) if applied.role.caller_key_ids => chosen.clone(),
        Some(_) => return Err(applied.forbids("choosing the key ID")),
        None => {
            let key_hash = hex::encode(request.key.fingerprint().as_bytes());
            let serial = serial.to_string();
            let fixed = [
                ("serial", serial.as_str()),
                ("role", applied.name.as_deref().unwrap_or_default()),
                ("actor", actor.name()),
                ("key_hash", &key_hash),
            ];
            Template::parse(&applied.role.key_id)?
                .fill(&applied.who, &fixed)
                .map_err(RoleRefusal::NoKeyId)?
        }
    };
    names::check_key_id(&key_id)?;
    Ok(key_id)
}
