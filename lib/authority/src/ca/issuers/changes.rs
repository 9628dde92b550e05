//! Adding, choosing, retiring, revoking and deleting issuers. Each change reaches `ca.pub` and the
//! bundle with [`Authority::sync`].

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sshca_formats::{
    PublicKey,
    time::{format_duration, format_time},
};

use super::{
    IssuerSummary, issuer_summary,
    standing::{
        check_not_deleted, check_not_revoked, check_published, find_issuer, is_trusted,
        roles_using_issuer,
    },
};
use crate::{
    ca::{
        audit::Event,
        authority::Authority,
        clock::steady_time,
        keys::source::KeySource,
        revocation::{entries::Cause, records::revoke_issuer},
        serials::Jump,
    },
    model::{Actor, IssuerDependents, IssuerName, IssuerRefusal, IssuerState, Result, names},
    store::{IssuerRow, KeyRow, Order, Purpose, Transaction},
};

/// sshd reads all of `ca.pub` at each login.
const MAX_ISSUERS: usize = 256;

/// What revoking or deleting an issuer did.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct IssuerRemoval {
    /// The issuer as it is now.
    pub issuer: IssuerSummary,
    /// What rested on it.
    pub affected: IssuerDependents,
}

impl Authority {
    /// Adds an issuer that is trusted and is not the default. The key of a deleted issuer brings
    /// that one back, with its id, records and revocations.
    pub fn add_issuer(
        &self,
        actor: &Actor,
        name: Option<&IssuerName>,
        source: &KeySource,
    ) -> Result<IssuerSummary> {
        self.add_issuer_with_serial(actor, name, source, None)
    }

    /// Like [`Self::add_issuer`], with `next_serial` in place of the automatic choice.
    pub fn add_issuer_with_serial(
        &self,
        actor: &Actor,
        name: Option<&IssuerName>,
        source: &KeySource,
        next_serial: Option<u64>,
    ) -> Result<IssuerSummary> {
        let imported = !matches!(source, KeySource::Generate(_) | KeySource::Fresh(_));
        let action = if imported {
            "issuer-import"
        } else {
            "issuer-create"
        };
        let candidate = self.candidate_key(actor, action, Purpose::Issuer, source)?;
        self.change(actor, Event::new(action), |tx, now, event| {
            let rows = tx.issuer_rows()?;
            if rows.iter().filter(|row| row.deleted_at.is_none()).count() >= MAX_ISSUERS {
                return Err(IssuerRefusal::TooMany(MAX_ISSUERS).into());
            }
            // A token's key is only known once it has been opened.
            let new = self.keys.create(candidate, tx.next_serial()?, now)?;
            event.fingerprint = Some(new.public_key.fingerprint());
            let checked = check_new_key(tx, &new.public_key)
                .and_then(|deleted| check_name_free(tx, name, None).map(|()| deleted))
                .and_then(|deleted| {
                    if imported || next_serial.is_some() {
                        Jump::for_key(tx, &new.public_key, next_serial, now)?.apply(tx)?;
                    }
                    Ok(deleted)
                });
            let row = match checked {
                Ok(None) => tx.insert_key(&new).map(|()| new)?,
                Ok(Some(deleted)) => self.keys.reassign(&new, &deleted).map(|()| deleted)?,
                Err(refusal) => return self.keys.remove(&new).and(Err(refusal)),
            };
            tx.admit_issuer(&row, imported)?;
            tx.name_issuer(&row, name)?;
            let row = tx.issuer_row(row)?;
            event.detail = describe(&row);
            if let Some(serial) = next_serial {
                event.detail += &format!("; next serial {serial}");
            }
            issuer_summary(tx, &row, now)
        })
    }

    /// Gives an issuer another name, or none.
    pub fn rename_issuer(
        &self,
        actor: &Actor,
        reference: &str,
        name: Option<&IssuerName>,
    ) -> Result<IssuerSummary> {
        self.change_issuer(actor, "issuer-rename", reference, |tx, row, _, event| {
            check_not_deleted(row)?;
            check_name_free(tx, name, Some(row))?;
            event.detail += &name.map_or("; now unnamed".to_owned(), |name| {
                format!("; now {}", name.as_str())
            });
            tx.name_issuer(&row.key, name)
        })
    }

    /// Makes an issuer the default, ending its retirement. Without `force`, hosts must have been
    /// given a bundle that trusts it.
    pub fn set_default_issuer(
        &self,
        actor: &Actor,
        reference: &str,
        force: bool,
    ) -> Result<IssuerSummary> {
        self.change_issuer(actor, "issuer-default", reference, |tx, row, now, event| {
            make_default(tx, row, force, now, event)
        })
    }

    /// The same, for the issuer that was the default before the latest choice.
    pub fn restore_previous_issuer(&self, actor: &Actor, force: bool) -> Result<IssuerSummary> {
        self.change(actor, Event::new("issuer-default"), |tx, now, event| {
            let mut rows = tx.issuer_rows()?;
            rows.retain(|row| row.default_order > 0);
            rows.sort_by_key(|row| row.default_order);
            let row = rows
                .into_iter()
                .nth_back(1)
                .ok_or(IssuerRefusal::NoPrevious)?;
            note(event, &row);
            make_default(tx, &row, force, now, event)?;
            issuer_summary(tx, &find_issuer(tx, &row.key.id)?, now)
        })
    }

    /// Stops an issuer signing. It stays trusted until its last recorded certificate expires, and
    /// for at least `trust_for` from now. Without that, an imported one stays trusted for good.
    pub fn retire_issuer(
        &self,
        actor: &Actor,
        reference: &str,
        trust_for: Option<Duration>,
    ) -> Result<IssuerSummary> {
        self.change_issuer(actor, "issuer-retire", reference, |tx, row, now, event| {
            check_not_revoked(row)?;
            check_not_deleted(row)?;
            if row.is_default() {
                return Err(IssuerRefusal::RetiringDefault(row.reference()).into());
            }
            if row.retired_at.is_some() && trust_for.is_none() {
                return Err(IssuerRefusal::AlreadyRetired(row.reference()).into());
            }
            let keep_until = trust_for.map(|span| now.saturating_add(span.as_secs()));
            if let Some((span, until)) = trust_for.zip(keep_until) {
                event.detail += &format!(
                    "; trusted for {}, until {}",
                    format_duration(span),
                    format_time(until)
                );
            }
            tx.retire_issuer(&row.key, now, keep_until)
        })
    }

    /// For a stolen key: bans it for ever, which revokes all that it signed and ends those logins.
    /// If it was the default, there now is none.
    pub fn revoke_issuer(
        &self,
        actor: &Actor,
        reference: &str,
        reason: Option<&str>,
    ) -> Result<IssuerRemoval> {
        let mut affected = IssuerDependents::default();
        let issuer =
            self.change_issuer(actor, "issuer-revoke", reference, |tx, row, now, event| {
                reason.map_or(Ok(()), names::check_reason)?;
                check_not_revoked(row)?;
                affected = dependents(tx, row, now)?;
                event.detail += &format!(
                    "; active certificates revoked: {}",
                    affected.active_certificates
                );
                event.reason = reason.map(str::to_owned);
                let (by, at) = (actor.name(), now);
                let order = &Order { by, reason, at };
                let because = &format!("its issuer {} was revoked", row.reference());
                let active = tx.active_of_issuer(&row.key.id, now)?;
                revoke_issuer(tx, &row.key, order)?;
                Cause {
                    actor,
                    order,
                    because,
                }
                .audit_certificates(tx, &active)
            })?;
        Ok(IssuerRemoval { issuer, affected })
    }

    /// Ends an issuer's trust and removes its private key; open logins go on. Without `force`,
    /// nothing may rest on it. No other becomes the default in its place.
    pub fn delete_issuer(
        &self,
        actor: &Actor,
        reference: &str,
        force: bool,
    ) -> Result<IssuerRemoval> {
        let mut affected = IssuerDependents::default();
        let issuer =
            self.change_issuer(actor, "issuer-delete", reference, |tx, row, now, event| {
                check_not_deleted(row)?;
                affected = dependents(tx, row, now)?;
                if !affected.is_empty() {
                    if !force {
                        let (issuer, dependents) = (row.reference(), affected.clone());
                        return Err(IssuerRefusal::InUse { issuer, dependents }.into());
                    }
                    event.detail += &format!("; forced: {affected}");
                }
                tx.delete_issuer(&row.key, now)
            })?;
        // Only once the deletion is durable, and in turn with an import that would bring it back.
        self.write(|tx| {
            let row = find_issuer(tx, &issuer.id)?;
            match row.deleted_at {
                Some(_) => self.keys.remove(&row.key),
                None => Ok(()),
            }
        })?;
        Ok(IssuerRemoval { issuer, affected })
    }

    fn change_issuer(
        &self,
        actor: &Actor,
        action: &'static str,
        reference: &str,
        make: impl FnOnce(&Transaction<'_>, &IssuerRow, u64, &mut Event) -> Result<()>,
    ) -> Result<IssuerSummary> {
        self.change(actor, Event::new(action), |tx, now, event| {
            let row = find_issuer(tx, reference)?;
            note(event, &row);
            make(tx, &row, now, event)?;
            issuer_summary(tx, &find_issuer(tx, &row.key.id)?, now)
        })
    }
}

fn make_default(
    tx: &Transaction<'_>,
    row: &IssuerRow,
    force: bool,
    now: u64,
    event: &mut Event,
) -> Result<()> {
    check_not_revoked(row)?;
    check_not_deleted(row)?;
    if row.is_default() {
        return Ok(());
    }
    if force {
        event.detail += "; forced";
    } else if is_trusted(tx, row, now)? {
        check_published(tx, row)?;
    } else {
        return Err(IssuerRefusal::NoLongerTrusted(row.reference()).into());
    }
    tx.make_default_issuer(&row.key)
}

/// Gives the key's row if it is that of a deleted issuer.
fn check_new_key(tx: &Transaction<'_>, key: &PublicKey) -> Result<Option<KeyRow>> {
    if tx.is_banned(&key.fingerprint())? {
        return Err(IssuerRefusal::KeyRevoked(key.fingerprint()).into());
    }
    let Some(known) = tx
        .all_keys()?
        .into_iter()
        .find(|row| row.public_key == *key)
    else {
        return Ok(None);
    };
    if known.purpose != Purpose::Issuer {
        return Err(IssuerRefusal::KeyHasOtherPurpose(key.fingerprint()).into());
    }
    let row = tx.issuer_row(known)?;
    match row.state() {
        IssuerState::Deleted => Ok(Some(row.key)),
        _ => Err(IssuerRefusal::AlreadyPresent(row.reference()).into()),
    }
}

fn check_name_free(
    tx: &Transaction<'_>,
    name: Option<&IssuerName>,
    owner: Option<&IssuerRow>,
) -> Result<()> {
    let Some(name) = name.map(IssuerName::as_str) else {
        return Ok(());
    };
    let is_other = |row: &IssuerRow| owner.is_none_or(|owner| owner.key.id != row.key.id);
    if tx
        .issuer_rows()?
        .iter()
        .any(|row| row.name.as_deref() == Some(name) && is_other(row))
    {
        return Err(IssuerRefusal::NameInUse(name.to_owned()).into());
    }
    Ok(())
}

fn dependents(tx: &Transaction<'_>, row: &IssuerRow, now: u64) -> Result<IssuerDependents> {
    let now = steady_time(tx, now)?;
    let may_be_valid = row.keep_until.map_or(row.imported, |until| now < until);
    Ok(IssuerDependents {
        default: row.is_default(),
        roles: roles_using_issuer(tx, &row.key)?,
        active_certificates: tx.count_active_of(&row.key, now)?,
        unrecorded_certificates: may_be_valid && is_trusted(tx, row, now)?,
    })
}

fn note(event: &mut Event, row: &IssuerRow) {
    event.fingerprint = Some(row.key.public_key.fingerprint());
    event.detail = describe(row);
}

fn describe(row: &IssuerRow) -> String {
    match &row.name {
        Some(name) => format!("issuer {} ({name})", row.key.id),
        None => format!("issuer {}", row.key.id),
    }
}
