//! Revoking, banning, locking and unlocking.

use axum::http::StatusCode;
use serde::Deserialize;
use sshca_authority::{
    Actor, Authority, CertificateFilter, CertificateRecord, Error, Refusal, Revocation,
    RevocationTarget,
};

use super::{Failure, given, owner_id, search::require_administrator};
use crate::{app::App, error::ApiError};

/// What an administrator sent, unchecked. An empty field counts as absent.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct RevokeOrder {
    pub(crate) serial: Option<String>,
    /// The owner's [`owner_id`]. Imported certificates of several users can share a serial.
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
    serial: Option<&str>,
) -> Result<CertificateRecord, Failure> {
    let serial = parse_serial(serial, "serial required")?;
    let revoked = app.revoke(move |ca| {
        let target = RevocationTarget::Serial(serial);
        ca.revoke(&actor, actor.name(), &target, Some("self-revocation"))?;
        reread(ca, actor.name(), serial)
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
    let serial = parse_serial(order.serial.as_deref(), "session_id and serial required")?;
    let record = find(app, serial, given(order.session_id.as_deref())).await?;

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
    let (user, serial) = (record.user.as_str(), record.serial);
    let (mut changed, mut left_valid) = (false, Vec::new());
    for target in stronger {
        match ca.revoke(actor, user, target, reason) {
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
        ca.revoke(actor, user, &RevocationTarget::Serial(serial), reason)?;
    }
    Ok(Revoked {
        record: reread(ca, user, serial)?,
        left_valid,
    })
}

async fn find(app: &App, serial: u64, owner: Option<&str>) -> Result<CertificateRecord, Failure> {
    let mut filter = CertificateFilter::default();
    filter.serial = Some(serial);
    let mut records = app.read(move |ca| ca.certificates(&filter)).await?;
    if records.is_empty() {
        return Err(Failure::unknown_serial());
    }
    records.retain(|record| owner.is_none_or(|id| id == owner_id(&record.user)));
    if records.len() > 1 {
        let advice = "several certificates have this serial; give the session_id of the owner, or ban the key with sshca-cli";
        return Err(ApiError::new(StatusCode::CONFLICT, advice).into());
    }
    records.pop().ok_or_else(|| {
        let problem = "the session_id is not that of the certificate's owner";
        Failure::not_found("Session not found", problem)
    })
}

fn reread(ca: &Authority, user: &str, serial: u64) -> Result<CertificateRecord, Error> {
    let record = super::record_of(ca, user, serial)?;
    Ok(record.ok_or(Refusal::UnknownSerial(serial))?)
}

fn parse_serial(serial: Option<&str>, missing: &'static str) -> Result<u64, Failure> {
    let advice = "give the certificate's serial";
    let serial = given(serial).ok_or_else(|| Failure::bad_request(missing, advice))?;
    serial.parse().map_err(|_| Failure::unknown_serial())
}
