//! Who did what, when and why. Each entry's hash covers the one before it.

pub(crate) mod syslog;
pub(crate) mod verify;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sshca_formats::{
    Fingerprint,
    json::{optional_decimal, timestamp},
};

use crate::{Actor, Authority, Error, Refusal, error::Result, ledger::Transaction};

/// Names in refused requests are unchecked, and must not be able to fill the disk.
const MAX_NAME_CHARS: usize = 255;

/// One line of the audit trail.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AuditEntry {
    /// Counts up from 1, with no gaps.
    pub sequence: u64,
    /// When, in Unix seconds.
    #[serde(with = "timestamp")]
    pub time: u64,
    /// Who.
    pub actor: String,
    /// The way that they came by.
    pub via: String,
    /// What was asked for, such as `sign`, `token` or `revoke`.
    pub action: String,
    /// `ok` or `refused`.
    pub outcome: String,
    /// The user concerned.
    pub user: Option<String>,
    /// The certificate concerned.
    #[serde(with = "optional_decimal")]
    pub serial: Option<u64>,
    /// The key concerned.
    pub fingerprint: Option<String>,
    /// What was done.
    pub detail: String,
    /// The reason that the actor gave, or the reason for a refusal.
    pub reason: Option<String>,
    /// SHA-256 over the previous entry's hash and this entry, in hexadecimal.
    pub hash: String,
}

/// Which audit entries to give.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AuditFilter {
    /// Only those by or about this user.
    pub user: Option<String>,
    /// Only those about this certificate.
    pub serial: Option<u64>,
    /// At most this many.
    pub limit: Option<u64>,
    /// After skipping this many.
    pub offset: u64,
}

impl Authority {
    /// Audit entries, newest first.
    pub fn audit_trail(&self, filter: &AuditFilter) -> Result<Vec<AuditEntry>> {
        self.ledger.read(|tx| tx.audit_entries(filter))
    }

    /// Audits a request about `user` that was refused before it could be put to the CA.
    pub fn audit_refusal(
        &self,
        actor: &Actor,
        action: &'static str,
        user: &str,
        reason: &str,
    ) -> Result<()> {
        let refuse = |_: &Transaction<'_>, _, _: &mut Event| {
            Err::<(), _>(Refusal::Other(reason.replace('\0', "")).into())
        };
        self.ledger
            .write(|tx| attempt(tx, actor, self.now(), Event::own(action, user), refuse))
            .map(drop)
    }
}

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
    let made = actor
        .authorize(event.action, event.owner.as_deref())
        .map_err(Error::Refused)
        .and_then(|()| make(tx, now, &mut event));
    let outcome = match made {
        Ok(made) => Ok(made),
        Err(Error::Refused(refusal)) => Err(refusal),
        Err(failure) => return Err(failure),
    };
    let end = tx.trail_end()?;
    let mut entry = AuditEntry {
        sequence: end.sequence.saturating_add(1),
        time: now,
        actor: storable(actor.name()),
        via: storable(&actor.via),
        action: event.action.to_owned(),
        outcome: if outcome.is_ok() { "ok" } else { "refused" }.to_owned(),
        user: event.user,
        serial: event.serial,
        fingerprint: event.fingerprint.map(|fingerprint| fingerprint.to_string()),
        detail: event.detail,
        reason: outcome
            .as_ref()
            .map_or_else(|refusal| Some(refusal.to_string()), |_| event.reason),
        hash: String::new(),
    };
    entry.hash = chain_hash(&end.hash, &entry);
    tx.append_audit_entry(&entry)?;
    Ok(outcome)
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
fn chain_hash(previous: &str, entry: &AuditEntry) -> String {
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
