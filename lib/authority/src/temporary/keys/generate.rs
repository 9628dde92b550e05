//! Making temporary keys. A secret passes through here, and goes nowhere but to the caller.

use std::time::Duration;

use sshca_formats::{Fingerprint, HostName, PrivateKey, SignError, Signer};
use zeroize::Zeroizing;

use super::{
    describe,
    messages::{GeneratedKey, TemporaryKeyRequest},
    permission,
};
use crate::{
    ca::{
        audit::Event,
        authority::Authority,
        revocation::restrictions::check_unlocked,
        signing::{
            batch::Batch,
            grant::{Grant, Route},
            request::SignRequest,
            rounds::Rounds,
        },
    },
    model::{
        Actor, Error, ExternalSource, Refusal, Result, Role, RoleRefusal, TemporaryKey,
        TemporaryKeyStatus, TemporaryKeyType, names,
    },
    store::Transaction,
    temporary::otp::{self, OtpRequest},
};

const MAX_ACTIVE_PER_OWNER: usize = 1000;

const MAX_EXTERNAL_BYTES: usize = 64 * 1024;

/// A certificate or a one-time password that an OpenBao or a Vault issued.
#[derive(Clone, Debug)]
pub struct ExternalKey {
    /// Who issued it.
    pub source: ExternalSource,
    /// The certificate's line. A one-time password has none.
    pub public_key: Option<String>,
    /// The certified key's.
    pub fingerprint: Option<Fingerprint>,
    /// When the issuer says that it ends, in Unix seconds.
    pub expires_at: u64,
}

impl Authority {
    /// Makes a temporary key for the actor. Its secret is in the result and nowhere else.
    pub fn generate_temporary_key(
        &self,
        actor: &Actor,
        request: &TemporaryKeyRequest,
    ) -> Result<GeneratedKey> {
        let event = || Event::own("temporary-generate", actor.name());
        let seed = Zeroizing::new(sshca_system::random_bytes().map_err(Error::Random)?);
        self.in_rounds(|rounds| {
            self.change(actor, event(), |tx, now, event| {
                let mut key = draft(tx, actor, request, rounds.first_time(now))?;
                let (secret, otp_id) = match request.key_type {
                    TemporaryKeyType::Otp => {
                        let (secret, id) = password(tx, actor, request, &mut key, event)?;
                        (secret, Some(id))
                    }
                    _ => (
                        key_pair(tx, rounds, &seed, actor, request, &mut key, event)?,
                        None,
                    ),
                };
                tx.insert_temporary_key(&key, otp_id.as_deref())?;
                describe(&key, event);
                Ok(GeneratedKey::new(key, secret))
            })
        })
    }

    /// The seconds that a request comes to, or its refusal, before another service is asked.
    pub fn temporary_key_ttl(&self, request: &TemporaryKeyRequest) -> Result<u64> {
        self.ledger.read(|tx| request.check(tx))
    }

    /// Records what another service issued, as not revocable here. It needs an administrator.
    pub fn record_external_key(
        &self,
        actor: &Actor,
        request: &TemporaryKeyRequest,
        issued: ExternalKey,
    ) -> Result<TemporaryKey> {
        self.change(actor, Event::new("temporary-record"), |tx, now, event| {
            let is_dynamic = request.key_type == TemporaryKeyType::Dynamic;
            let problem = "is never issued by another service";
            names::refuse_if(is_dynamic, "type", request.key_type.as_str(), problem)?;
            names::check_word("issuer's address", &issued.source.address)?;
            for text in [&issued.public_key, &issued.source.lease_id] {
                let bytes = text.as_ref().map_or(0, String::len);
                names::check_count("bytes in the issuer's answer", bytes, MAX_EXTERNAL_BYTES)?;
            }
            let key = TemporaryKey {
                public_key: issued.public_key,
                fingerprint: issued.fingerprint,
                expires_at: issued.expires_at,
                revocable: false,
                external: Some(issued.source),
                ..draft(tx, actor, request, now)?
            };
            tx.insert_temporary_key(&key, None)?;
            describe(&key, event);
            Ok(key)
        })
    }
}

fn key_pair(
    tx: &Transaction<'_>,
    rounds: &Rounds<'_>,
    seed: &[u8; 32],
    actor: &Actor,
    request: &TemporaryKeyRequest,
    key: &mut TemporaryKey,
    event: &mut Event,
) -> Result<Zeroizing<String>> {
    let (applied, now) = (permission::find(tx, actor, request)?, key.created_at);
    let seconds = lifetime(key).min(applied.role.max_validity);
    let seconds = actor
        .max_own_validity()
        .map_or(seconds, |limit| limit.min(seconds));
    let private = PrivateKey::ed25519_from_seed(seed).map_err(SignError::new)?;
    let secret = private.to_openssh().map_err(SignError::new)?;
    let public = private.public_key();
    key.role.clone_from(&applied.name);
    key.expires_at = now.saturating_add(seconds.as_secs());
    key.fingerprint = Some(public.fingerprint());
    key.public_key = Some(public.to_string());
    if request.key_type == TemporaryKeyType::Certificate {
        let order = SignRequest {
            label: Some(format!("temporary {}", key.id)),
            principals: vec![request.principal.as_ref().unwrap_or(&key.user).clone()],
            validity: Some(seconds),
            critical_options: request.critical_options(),
            ..SignRequest::new(public.clone(), actor.name())
        };
        let issued = Batch::run(rounds, tx, now, |batch| {
            let grant = Grant::under(batch, applied, actor, &order, Route::Temporary)?;
            batch.issue(grant, event)
        })?;
        key.serial = Some(issued.record.serial);
        key.public_key = Some(issued.certificate.to_string());
    }
    Ok(secret)
}

/// The password, and its id.
fn password(
    tx: &Transaction<'_>,
    actor: &Actor,
    request: &TemporaryKeyRequest,
    key: &mut TemporaryKey,
    event: &mut Event,
) -> Result<(Zeroizing<String>, String)> {
    let host = request.target()?.0.host().parse::<HostName>();
    let order = OtpRequest {
        account: Some(key.user.clone()),
        validity: Some(lifetime(key)),
        ..OtpRequest::new(host.map_err(|cause| Refusal::Other(cause.to_string()))?)
    };
    let offers = |role: &Role| role.one_time_passwords.is_some() && role.admits(actor.identity());
    if !actor.is_administrator() && !tx.roles()?.values().any(offers) {
        return Err(permission::no_role(request));
    }
    let issued = otp::issue(tx, actor, &order, key.created_at, event)?;
    if request.ttl_seconds > Some(issued.expires_in) {
        // A refusal rolls nothing back.
        tx.delete_otp(&issued.id)?;
        event.detail.clear();
        let (role, max) = (issued.role, Duration::from_secs(issued.expires_in));
        return Err(RoleRefusal::TooLong { role, max }.into());
    }
    key.role = issued.role;
    key.expires_at = issued.expires_at;
    Ok((issued.secret, issued.id))
}

/// The record of a request that passes the checks which all types share.
fn draft(
    tx: &Transaction<'_>,
    actor: &Actor,
    request: &TemporaryKeyRequest,
    now: u64,
) -> Result<TemporaryKey> {
    actor.identity().check()?;
    let (owner, seconds) = (actor.name(), request.check(tx)?);
    check_unlocked(tx, owner)?;
    if !actor.is_administrator() {
        let held = tx.count_active_temporary_keys(owner, now)?;
        let wanted = usize::try_from(held.saturating_add(1)).unwrap_or(usize::MAX);
        names::check_count("active temporary keys", wanted, MAX_ACTIVE_PER_OWNER)?;
    }
    Ok(TemporaryKey {
        id: uuid::Uuid::new_v4().to_string(),
        key_type: request.key_type,
        public_key: None,
        fingerprint: None,
        user: request.user.clone(),
        target_server: request.target()?.0.address(),
        created_at: now,
        expires_at: now.saturating_add(seconds),
        deployed: false,
        status: TemporaryKeyStatus::Active,
        owner: owner.to_owned(),
        role: None,
        allowed_ip: request.allowed_ip.clone(),
        serial: None,
        deployed_at: None,
        revoked_at: None,
        removal_pending: false,
        removal_error: None,
        revocable: true,
        external: None,
    })
}

fn lifetime(key: &TemporaryKey) -> Duration {
    Duration::from_secs(key.expires_at.saturating_sub(key.created_at))
}
