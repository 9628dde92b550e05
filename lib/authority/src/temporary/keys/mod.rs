//! Temporary keys: a dynamic key, a short certificate or a one-time password, for one account.

pub(crate) mod generate;
pub(crate) mod messages;
pub(crate) mod provisioning;

mod lines;
mod permission;

use sshca_formats::same_user;

use crate::{
    ca::{audit::Event, authority::Authority, revocation::records::revoke_record},
    model::{Actor, Result, TemporaryKey, TemporaryKeyFilter, TemporaryKeyStats, TemporaryRefusal},
    store::{Order, TemporaryRow, Transaction},
};

impl Authority {
    /// One temporary key. To a non-administrator, another's is unknown.
    pub fn temporary_key(&self, actor: &Actor, id: &str) -> Result<TemporaryKey> {
        let row = self.ledger.read(|tx| visible(tx, actor, id, self.now()))?;
        Ok(row.key)
    }

    /// The temporary keys that `actor` may see, newest first.
    pub fn temporary_keys(
        &self,
        actor: &Actor,
        filter: &TemporaryKeyFilter,
    ) -> Result<Vec<TemporaryKey>> {
        self.ledger
            .read(|tx| tx.temporary_keys(scope(actor), filter, self.now()))
    }

    /// Counts the temporary keys that `actor` may see.
    pub fn temporary_key_stats(&self, actor: &Actor) -> Result<TemporaryKeyStats> {
        self.ledger
            .read(|tx| tx.temporary_key_stats(scope(actor), self.now()))
    }

    /// Records that the service which issued a key has revoked it.
    pub fn note_revoked_externally(&self, actor: &Actor, id: &str) -> Result<TemporaryKey> {
        self.change_temporary(actor, "temporary-revoke", id, |tx, row, now, event| {
            if row.key.external.is_none() {
                return Err(TemporaryRefusal::Unknown(id.to_owned()).into());
            }
            event.detail.push_str("; revoked by its issuer");
            tx.mark_temporary_revoked(id, now)?;
            tx.mark_temporary_cleaned(id, now)?;
            Ok(visible(tx, actor, id, now)?.key)
        })
    }

    /// All of a revocation but the removal of a line. Revoking again does no harm.
    pub(crate) fn revoke_temporary_key(&self, actor: &Actor, id: &str) -> Result<TemporaryRow> {
        self.change_temporary(actor, "temporary-revoke", id, |tx, row, now, _| {
            if let Some(source) = row.key.external {
                let (address, until) = (source.address, row.key.expires_at);
                return Err(TemporaryRefusal::External { address, until }.into());
            }
            let order = Order {
                by: actor.name(),
                reason: Some("its temporary key was revoked"),
                at: now,
            };
            if let Some(serial) = row.key.serial {
                let signed = tx.with_serial(serial, now)?;
                let fingerprint = row.key.fingerprint;
                for own in signed
                    .iter()
                    .filter(|it| it.record.fingerprint == fingerprint)
                {
                    revoke_record(tx, own, &order)?;
                }
            }
            if let Some(otp) = &row.otp_id {
                tx.delete_otp(otp)?;
            }
            tx.mark_temporary_revoked(id, now)?;
            tx.mark_temporary_cleaned(id, now)?;
            visible(tx, actor, id, now)
        })
    }

    /// An audited change to a key that `actor` may see.
    fn change_temporary<T>(
        &self,
        actor: &Actor,
        action: &'static str,
        id: &str,
        make: impl FnOnce(&Transaction<'_>, TemporaryRow, u64, &mut Event) -> Result<T>,
    ) -> Result<T> {
        self.change(actor, Event::own(action, actor.name()), |tx, now, event| {
            let row = visible(tx, actor, id, now)?;
            describe(&row.key, event);
            make(tx, row, now, event)
        })
    }
}

/// The one owner whose keys `actor` may see; `None` for all.
fn scope(actor: &Actor) -> Option<&str> {
    (!actor.is_administrator()).then(|| actor.name())
}

fn visible(tx: &Transaction<'_>, actor: &Actor, id: &str, now: u64) -> Result<TemporaryRow> {
    let row = tx.temporary_row(id, now)?;
    row.filter(|row| scope(actor).is_none_or(|owner| same_user(owner, &row.key.owner)))
        .ok_or_else(|| TemporaryRefusal::Unknown(id.to_owned()).into())
}

fn describe(key: &TemporaryKey, event: &mut Event) {
    event.user = Some(key.owner.clone());
    event.serial = key.serial;
    event.fingerprint = key.fingerprint;
    event.detail = format!(
        "{} key {} for {} on {} until {}",
        key.key_type.as_str(),
        key.id,
        key.user,
        key.target_server,
        sshca_formats::time::format_time(key.expires_at)
    );
    let more = [
        ("role", key.role.as_ref()),
        ("from", key.allowed_ip.as_ref()),
        ("issued by", key.external.as_ref().map(|it| &it.address)),
    ];
    for (name, value) in more {
        event
            .detail
            .extend(value.map(|it| format!("; {name} {it}")));
    }
}
