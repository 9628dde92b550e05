//! The three strengths of revocation: a certificate, a key, a user.

pub(crate) mod entries;
pub(crate) mod locks;
pub(crate) mod outside;
pub(crate) mod records;
pub(crate) mod restrictions;

mod listing;
mod near_names;

use sshca_formats::{Fingerprint, same_user, text::quoted};

use self::{
    entries::Cause,
    locks::lift_merged_lock,
    near_names::near_matches,
    records::{Revocation, ban_key, revoke_all_for_key, revoke_all_of_user, revoke_record},
    restrictions::check_not_disabled,
};
use super::{audit::Event, authority::Authority, sign_ins};
use crate::{
    model::{Actor, CertificateStatus, ImportRefusal, Refusal, Result, RoleRefusal, names},
    store::{CertificateRow, Order, Transaction},
};

/// Each of the rest has an entry of its own.
const MAX_NAMED_IN_ENTRY: usize = 20;

/// What to revoke.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RevocationTarget {
    /// The user's certificate with this serial, and the earlier ones of its record.
    Serial(u64),
    /// The same, for the newest certificate of the user's record that last had this label.
    Label(String),
    /// The same, for the certificate with this [ID](crate::CertificateRecord::id).
    Record(String),
    /// Bans the key for ever, whoever holds a certificate for it.
    Key(Fingerprint),
    /// Locks the user, and revokes all that they hold.
    User,
}

impl Authority {
    /// Revokes durably. It reaches the KRL and the bundle with [`Authority::sync`].
    pub fn revoke(
        &self,
        actor: &Actor,
        user: &str,
        target: &RevocationTarget,
        reason: Option<&str>,
    ) -> Result<Revocation> {
        let user = actor.spelling_of(user);
        let event = match target {
            RevocationTarget::Serial(serial) => Event {
                serial: Some(*serial),
                ..Event::own("revoke", user)
            },
            RevocationTarget::Label(_) | RevocationTarget::Record(_) => Event::own("revoke", user),
            RevocationTarget::Key(key) => Event {
                fingerprint: Some(*key),
                detail: format!("the key {key}"),
                ..Event::new("revoke-key")
            },
            RevocationTarget::User => Event::about("revoke-user", user),
        };
        let mut revocation = self.change(actor, event, |tx, now, event| {
            names::check_user(user)?;
            reason.map_or(Ok(()), names::check_reason)?;
            let order = Order {
                by: actor.name(),
                reason,
                at: now,
            };
            let revocation = match target {
                RevocationTarget::Serial(serial) => {
                    let row = own_serial(tx, actor, user, *serial, now)?;
                    revoke_certificate(tx, row, &order, event)?
                }
                RevocationTarget::Label(label) => {
                    revoke_certificate(tx, own_label(tx, user, label, now)?, &order, event)?
                }
                RevocationTarget::Record(id) => {
                    let row = own_record(tx, actor, user, id, now)?;
                    revoke_certificate(tx, row, &order, event)?
                }
                RevocationTarget::Key(key) => ban(tx, key, &order)?,
                RevocationTarget::User => lock(tx, user, &order)?,
            };
            let because = &match (target, event.serial) {
                (RevocationTarget::Key(key), _) => format!("the key {key} was banned"),
                (_, Some(serial)) => format!("serial {serial} was revoked"),
                (_, None) => "its owner was locked".to_owned(),
            };
            let order = &order;
            Cause {
                actor,
                order,
                because,
            }
            .audit(tx, &revocation)?;
            event.detail = describe(&revocation);
            event.reason = reason.map(str::to_owned);
            Ok(revocation)
        })?;
        if revocation.known_user == Some(false) {
            // The lock is durable, so a failure to give advice must not be reported as its failure.
            let users = self.ledger.read(|tx| tx.user_names()).unwrap_or_default();
            revocation.near_matches = near_matches(user, users);
        }
        if revocation.known_user == Some(true) {
            let linked = self.ledger.read(|tx| tx.users_linked_by(user));
            revocation.linked_users = linked.unwrap_or_default();
        }
        Ok(revocation)
    }

    /// Lets a locked user have certificates again. Those that were revoked stay revoked.
    /// It reaches the bundle with [`Authority::sync`].
    pub fn unlock(&self, actor: &Actor, user: &str, reason: Option<&str>) -> Result<()> {
        self.change(actor, Event::about("unlock", user), |tx, now, event| {
            names::check_user(user)?;
            reason.map_or(Ok(()), names::check_reason)?;
            check_not_disabled(tx, user)?;
            if !lift_merged_lock(tx, user)? && !tx.is_locked(user)? {
                return Err(Refusal::NotLocked(user.to_owned()).into());
            }
            event.detail = "unlocked".to_owned();
            event.reason = reason.map(str::to_owned);
            // Whoever signed in at the provider during the lock may be the reason for it.
            tx.set_sign_in_cutoff(user, now)?;
            tx.disown_scim_lock(user)?;
            // The groups that SCIM gives them count again.
            tx.mark_policy_outdated()?;
            tx.unlock_user(user)
        })
    }
}

fn own_serial(
    tx: &Transaction<'_>,
    actor: &Actor,
    user: &str,
    serial: u64,
    now: u64,
) -> Result<CertificateRow> {
    let rows = tx.with_serial(serial, now)?;
    let refusal = if rows.is_empty() || !actor.is_administrator() {
        Refusal::UnknownSerial(serial)
    } else {
        Refusal::ForeignSerial {
            serial,
            user: user.to_owned(),
        }
    };
    let mut own: Vec<_> = rows
        .into_iter()
        .filter(|row| same_user(&row.record.user, user))
        .collect();
    if own.len() > 1 {
        return Err(ImportRefusal::AmbiguousSerial {
            serial,
            count: own.len(),
        }
        .into());
    }
    Ok(own.pop().ok_or(refusal)?)
}

/// Whether another user has the ID is only for an administrator to learn.
fn own_record(
    tx: &Transaction<'_>,
    actor: &Actor,
    user: &str,
    id: &str,
    now: u64,
) -> Result<CertificateRow> {
    match tx.with_record_id(id, now)? {
        Some(row) if same_user(&row.record.user, user) => Ok(row),
        Some(row) if actor.is_administrator() => {
            let (serial, user) = (row.record.serial, user.to_owned());
            Err(Refusal::ForeignSerial { serial, user }.into())
        }
        _ => Err(Refusal::UnknownRecord(id.to_owned()).into()),
    }
}

fn own_label(tx: &Transaction<'_>, user: &str, label: &str, now: u64) -> Result<CertificateRow> {
    names::check_label(label)?;
    let mut latest = tx.each_latest_with_label(user, label.trim(), now)?;
    let is_active = |row: &mut CertificateRow| row.record.status == CertificateStatus::Active;
    let mut active: Vec<_> = latest.extract_if(.., is_active).collect();
    let mut standalone = tx.standalone_with_label(user, label.trim(), now)?;
    if active.len() + standalone.len() > 1 {
        return Err(RoleRefusal::SeveralCertificates("label").into());
    }
    if let Some(only) = standalone.pop() {
        return Ok(only);
    }
    let row = active.pop().or(latest.pop());
    let row = row.ok_or_else(|| Refusal::UnknownLabel {
        user: user.to_owned(),
        label: label.to_owned(),
    })?;
    // A label names a key, which may have been signed again under another label since.
    let Some(key) = row.record.fingerprint else {
        return Ok(row);
    };
    Ok(tx
        .latest_for_key(&row.record.user, &key, now)?
        .filter(|newest| {
            newest.first_serial == row.first_serial && newest.record.serial != row.record.serial
        })
        .unwrap_or(row))
}

fn revoke_certificate(
    tx: &Transaction<'_>,
    row: CertificateRow,
    order: &Order<'_>,
    event: &mut Event,
) -> Result<Revocation> {
    event.serial = Some(row.record.serial);
    event.fingerprint = row.record.fingerprint;
    // One that fell with its issuer may have earlier ones, of another issuer, that did not.
    let revocation = revoke_record(tx, &row, order)?;
    if revocation.revoked.is_empty() && revocation.earlier_certificates == 0 {
        return Err(Refusal::AlreadyRevoked(row.record.serial).into());
    }
    Ok(revocation)
}

fn ban(tx: &Transaction<'_>, key: &Fingerprint, order: &Order<'_>) -> Result<Revocation> {
    if tx
        .all_keys()?
        .iter()
        .any(|own| own.public_key.fingerprint() == *key)
    {
        return Err(Refusal::OwnKey(*key).into());
    }
    if tx.is_banned(key)? {
        return Err(Refusal::AlreadyBanned(*key).into());
    }
    let mut temporary_keys = ban_key(tx, key, order)?;
    temporary_keys.retain(|key| key.serial.is_none());
    let revocation = revoke_all_for_key(tx, key, order)?;
    // Whoever has the key may also have the tokens that lay beside it.
    let signed_out = tx.users_of_key(key)?;
    let mut ended_tokens = Vec::new();
    for user in &signed_out {
        ended_tokens.extend(sign_ins::end_all(tx, user, order.at)?);
    }
    Ok(Revocation {
        temporary_keys,
        signed_out,
        ended_tokens,
        banned_key: Some(*key),
        ..revocation
    })
}

/// A lock has a row for each spelling in use, since release 0.1.0 may share the ledger and compares
/// names exactly. If that release locked one spelling and missed another, this finishes the work.
pub(crate) fn lock(tx: &Transaction<'_>, user: &str, order: &Order<'_>) -> Result<Revocation> {
    let locked = tx.locked_spellings(user)?;
    let mut missed = tx.spellings_of_user(user)?;
    let known_user = Some(!missed.is_empty());
    missed.retain(|spelling| !locked.contains(spelling));
    let was_scims = tx.take_over_scim_lock(user, order)?;
    if missed.is_empty() && !was_scims {
        if !locked.is_empty() {
            return Err(Refusal::AlreadyLocked(user.to_owned()).into());
        }
        missed.push(user.to_owned());
    }
    let revocation = revoke_all_of_user(tx, user, order)?;
    for spelling in &missed {
        tx.lock_user(spelling, order)?;
    }
    let ended_tokens = sign_ins::end_all(tx, user, order.at)?;
    tx.lapse_groups_of(user)?;
    crate::ca::requests::end_for_lock(tx, user, order)?;
    let mut temporary_keys = tx.revoke_temporary_keys_of(user, order.at)?;
    temporary_keys.retain(|key| key.serial.is_none());
    Ok(Revocation {
        known_user,
        ended_tokens,
        temporary_keys,
        locked_user: Some(user.to_owned()),
        ..revocation
    })
}

fn describe(revocation: &Revocation) -> String {
    let mut parts = Vec::new();
    parts.extend(
        revocation
            .banned_key
            .map(|key| format!("banned the key {key}")),
    );
    parts.extend(revocation.known_user.map(|is_known| match is_known {
        true => "locked the user".to_owned(),
        false => "locked the user; nobody has this name yet".to_owned(),
    }));
    let named = revocation.revoked.iter().take(MAX_NAMED_IN_ENTRY);
    parts
        .extend(named.map(|record| format!("revoked {} {}", record.serial, quoted(&record.label))));
    if let unnamed @ 1.. = revocation.revoked.len().saturating_sub(MAX_NAMED_IN_ENTRY) {
        parts.push(format!("revoked {unnamed} more"));
    }
    if revocation.earlier_certificates > 0 {
        parts.push(format!(
            "earlier certificates included: {}",
            revocation.earlier_certificates
        ));
    }
    if !revocation.ended_tokens.is_empty() {
        let ids = revocation.ended_tokens.join(", ");
        parts.push(format!("ended the tokens that they made: {ids}"));
    }
    parts.join("; ")
}
