//! Revoking, banning, locking and unlocking.

use sshca_authority::{
    Actor, Authority, CertificateRecord, Error, Records, Refusal, Revocation, RevocationTarget,
};

use super::{Address, Failure, address::only, given, owner_id, search::require_administrator};
use crate::{app::App, error::ApiError};

/// What an administrator sent, unchecked. An empty field counts as absent.
pub(crate) struct RevokeOrder {
    pub(crate) address: Address,
    /// The owner's [`owner_id`], which narrows a serial that several users' imports share.
    pub(crate) session_id: Option<String>,
    pub(crate) reason: Option<String>,
    pub(crate) ban_key: bool,
    pub(crate) lock_user: bool,
}

/// A revocation that is durable.
pub(crate) struct Revoked {
    /// The certificate that was named, as it is now.
    pub(crate) record: CertificateRecord,
    /// See [`Revocation::left_valid`]. The caller must be told of them.
    pub(crate) left_valid: Vec<CertificateRecord>,
}

/// Revokes one of the caller's own. Another user's serial is as unknown as one never issued.
pub(crate) async fn revoke_own(
    app: &App,
    actor: Actor,
    address: Address,
) -> Result<CertificateRecord, Failure> {
    let reason = Some("self-revocation");
    if address.id().is_some() {
        let record = address.find(app, Some(actor.name())).await?;
        let revoked = app.revoke(move |ca| revoke_with(ca, &actor, &record, &[], reason));
        return Ok(revoked.await?.record);
    }
    // The CA looks for the serial, so that it audits a refusal.
    let serial = address.serial("serial required")?;
    let revoked = app.revoke(move |ca| {
        ca.revoke(
            &actor,
            actor.name(),
            &RevocationTarget::Serial(serial),
            reason,
        )?;
        let record = super::record_of(ca, actor.name(), serial)?;
        Ok(record.ok_or(Refusal::UnknownSerial(serial))?)
    });
    Ok(revoked.await?)
}

/// Revokes anybody's certificate. A ban or a lock can follow an earlier revocation.
pub(crate) async fn revoke(
    app: &App,
    actor: Actor,
    order: RevokeOrder,
) -> Result<Revoked, Failure> {
    require_administrator(&actor)?;
    let record = find(app, &order.address, given(order.session_id.as_deref())).await?;

    // The ban goes first, since it also reaches imported certificates that a serial cannot.
    let mut targets = Vec::new();
    if order.ban_key {
        let unknown = "this record was imported without its key; ban the key with sshca-cli";
        let key = record.fingerprint;
        let key = key.ok_or_else(|| ApiError::bad_request(unknown))?;
        targets.push(RevocationTarget::Key(key));
    }
    targets.extend(order.lock_user.then_some(RevocationTarget::User));
    let revoked = app.revoke(move |ca| {
        let reason = given(order.reason.as_deref());
        revoke_with(ca, &actor, &record, &targets, reason)
    });
    Ok(revoked.await?)
}

/// Revokes all that the user holds, ends their sessions and tokens, and issues them no more.
pub(crate) async fn lock(
    app: &App,
    actor: Actor,
    user: String,
    reason: Option<String>,
) -> Result<Revocation, Failure> {
    let target = RevocationTarget::User;
    let locked = app.revoke(move |ca| ca.revoke(&actor, &user, &target, given(reason.as_deref())));
    Ok(locked.await?)
}

pub(crate) async fn unlock(
    app: &App,
    actor: Actor,
    user: String,
    reason: Option<String>,
) -> Result<(), Failure> {
    let unlocked = app.write(move |ca| ca.unlock(&actor, &user, given(reason.as_deref())));
    Ok(unlocked.await?)
}

fn revoke_with(
    ca: &Authority,
    actor: &Actor,
    record: &CertificateRecord,
    stronger: &[RevocationTarget],
    reason: Option<&str>,
) -> Result<Revoked, Error> {
    let user = record.user.as_str();
    let (mut changed, mut left_valid) = (false, Vec::new());
    let after_a_ban = actor.even_if_signed_out();
    for target in stronger {
        match ca.revoke(
            if changed { &after_a_ban } else { actor },
            user,
            target,
            reason,
        ) {
            Ok(revocation) => {
                changed = true;
                left_valid.extend(revocation.left_valid);
            }
            Err(Error::Refused(Refusal::AlreadyBanned(_) | Refusal::AlreadyLocked(_))) => {}
            Err(error) => return Err(error),
        }
    }
    // Both cover the certificate, or else `left_valid` has it.
    if !changed {
        ca.revoke(
            actor,
            user,
            &RevocationTarget::Record(record.id.clone()),
            reason,
        )?;
    }
    Ok(Revoked {
        record: Records::of(ca).with_id(&record.id)?.0,
        left_valid,
    })
}

async fn find(
    app: &App,
    address: &Address,
    owner: Option<&str>,
) -> Result<CertificateRecord, Failure> {
    if address.id().is_none() {
        address.serial("session_id and serial required")?;
    }
    let mut records = address.find_all(app, None).await?;
    if records.is_empty() {
        return Err(Failure::unknown_serial());
    }
    records.retain(|record| owner.is_none_or(|id| id == owner_id(&record.user)));
    if records.is_empty() {
        let problem = "the session_id is not that of the certificate's owner";
        return Err(Failure::not_found("Session not found", problem));
    }
    only(records)
}
