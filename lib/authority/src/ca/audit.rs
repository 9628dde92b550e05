//! Who did what, when and why. Each entry's hash covers the one before it.

use sha2::{Digest, Sha256};
use sshca_formats::Fingerprint;

use super::{clock, sign_ins};
use crate::{
    model::{Actor, AuditEntry, Error, Refusal, Result},
    store::{TrailEnd, Transaction},
};

/// Names in refused requests are unchecked, and must not be able to fill the disk.
const MAX_NAME_CHARS: usize = 255;

/// An entry in the making, filled in as a change learns what it concerns.
#[derive(Default)]
pub(crate) struct Event {
    pub(crate) action: &'static str,
    /// Who may make the change without being an administrator.
    pub(crate) owner: Option<String>,
    pub(crate) user: Option<String>,
    pub(crate) serial: Option<u64>,
    pub(crate) fingerprint: Option<Fingerprint>,
    pub(crate) detail: String,
    pub(crate) reason: Option<String>,
}

impl Event {
    pub(crate) fn new(action: &'static str) -> Self {
        Self {
            action,
            ..Self::default()
        }
    }

    /// A change that `user` may make for themselves. Any other needs an administrator.
    pub(crate) fn own(action: &'static str, user: &str) -> Self {
        Self {
            owner: Some(user.to_owned()),
            ..Self::about(action, user)
        }
    }

    pub(crate) fn about(action: &'static str, user: &str) -> Self {
        Self {
            user: Some(storable(user)),
            ..Self::new(action)
        }
    }
}

/// Runs a change and audits how it ended. A change must refuse before it writes anything, because
/// the transaction goes on; any other error ends the transaction.
pub(crate) fn attempt<T>(
    tx: &Transaction<'_>,
    actor: &Actor,
    now: u64,
    mut event: Event,
    make: impl FnOnce(&Transaction<'_>, u64, &mut Event) -> Result<T>,
) -> Result<Result<T, Refusal>> {
    let verdict = judge(actor, &mut event, |event| {
        if actor.needs_lock_check() && tx.is_locked(actor.name())? {
            return Err(Refusal::UserLocked(actor.name().to_owned()).into());
        }
        sign_ins::check(tx, &actor.identity, event.action, now)?;
        make(tx, now, event)
    })?;
    Trail::extend(tx, |trail| {
        trail.append(actor, now, event, verdict.as_ref().err())
    })?;
    Ok(verdict)
}

/// The first half of [`attempt`]: runs the change if `actor` may make it. The caller must append
/// the verdict to the [`Trail`].
pub(super) fn judge<T>(
    actor: &Actor,
    event: &mut Event,
    make: impl FnOnce(&mut Event) -> Result<T>,
) -> Result<Result<T, Refusal>> {
    let made = actor
        .authorize(event.action, event.owner.as_deref())
        .map_err(Error::Refused)
        .and_then(|()| make(event));
    match made {
        Ok(made) => Ok(Ok(made)),
        Err(Error::Refused(refusal)) => Ok(Err(refusal)),
        Err(failure) => Err(failure),
    }
}

/// The end of the audit trail, while entries are added to it.
pub(super) struct Trail<'a> {
    tx: &'a Transaction<'a>,
    end: TrailEnd,
}

impl<'a> Trail<'a> {
    /// Lets `work` append any number of entries, and then records the new end once.
    /// Nothing else may add an entry meanwhile.
    pub(super) fn extend<T>(
        tx: &'a Transaction<'a>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut trail = Self {
            tx,
            end: tx.trail_end()?,
        };
        let before = trail.end.sequence;
        let outcome = work(&mut trail)?;
        if trail.end.sequence != before {
            tx.set_trail_end(&trail.end)?;
        }
        Ok(outcome)
    }

    pub(super) fn append(
        &mut self,
        actor: &Actor,
        now: u64,
        event: Event,
        refusal: Option<&Refusal>,
    ) -> Result<()> {
        let mut entry = AuditEntry {
            sequence: self.end.sequence.saturating_add(1),
            time: now,
            actor: storable(actor.name()),
            via: storable(&actor.via),
            action: event.action.to_owned(),
            outcome: refusal.map_or("ok", |_| "refused").to_owned(),
            user: event.user,
            serial: event.serial,
            fingerprint: event.fingerprint.map(|fingerprint| fingerprint.to_string()),
            detail: event.detail,
            reason: refusal.map(Refusal::to_string).or(event.reason),
            hash: String::new(),
        };
        entry.hash = chain_hash(&self.end.hash, &entry);
        self.tx.insert_audit_entry(&entry)?;
        self.end = TrailEnd {
            sequence: entry.sequence,
            hash: entry.hash,
            trusted_time: clock::next_trusted_time(self.end.trusted_time, now),
        };
        Ok(())
    }
}

fn storable(name: &str) -> String {
    name.chars()
        .take(MAX_NAME_CHARS)
        .map(|c| {
            if c == '\0' {
                char::REPLACEMENT_CHARACTER
            } else {
                c
            }
        })
        .collect()
}

/// Part of the ledger's format: each field is a presence byte, a 64-bit length and its text.
pub(crate) fn chain_hash(previous: &str, entry: &AuditEntry) -> String {
    let (sequence, time) = (entry.sequence.to_string(), entry.time.to_string());
    let serial = entry.serial.map(|serial| serial.to_string());
    let fields = [
        Some(previous),
        Some(&sequence),
        Some(&time),
        Some(&entry.actor),
        Some(&entry.via),
        Some(&entry.action),
        Some(&entry.outcome),
        entry.user.as_deref(),
        serial.as_deref(),
        entry.fingerprint.as_deref(),
        Some(&entry.detail),
        entry.reason.as_deref(),
    ];
    let mut hash = Sha256::new();
    for field in fields {
        let text = field.unwrap_or_default();
        hash.update([u8::from(field.is_some())]);
        hash.update((text.len() as u64).to_be_bytes());
        hash.update(text);
    }
    hex::encode(hash.finalize())
}

/// For an actor whose right to the change is a secret that was already checked.
pub(crate) fn event_by(actor: &Actor, action: &'static str) -> Event {
    Event {
        owner: Some(actor.name().to_owned()),
        ..Event::new(action)
    }
}
