//! Checking the audit trail against its own hashes and the heads that bundles signed.

use serde::{Deserialize, Serialize};
use sshca_formats::{AuditHead, Bundle, SignedBundle};
use sshca_system::files;

use crate::{
    ca::{audit::chain_hash, authority::Authority},
    model::{BackupError, Result},
    store::{Purpose, Transaction},
};

/// The outcome of [`Authority::verify_audit`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AuditReport {
    /// How many entries the ledger holds.
    pub entries: u64,
    /// The last entry that a signature vouches for; 0 if none does.
    pub signed_through: u64,
    /// How many entries come after that one. They could be rewritten unnoticed.
    pub unsigned_entries: u64,
    /// The first thing that is wrong.
    pub fault: Option<AuditFault>,
}

/// Where the trail stops being trustworthy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum AuditFault {
    #[error("entry {first} was edited or moved: it does not match its hash")]
    Edited { first: u64 },
    #[error("{}", missing(*first, *last))]
    Removed { first: u64, last: u64 },
    #[error("the trail is cut off: {}", missing(*first, *last))]
    CutOff { first: u64, last: u64 },
    #[error(
        "the trail was rewritten: an entry from {first} to {last} differs from what was signed or recorded, and the hashes were made anew"
    )]
    Rewritten { first: u64, last: u64 },
    #[error("entry {first} and any after it were not written by the CA")]
    Added { first: u64 },
    #[error("the ledger's own bundle is not validly signed, so it vouches for no entry")]
    Unsigned,
}

impl Authority {
    /// Checks every entry, against the CA's own bundle and against `bundles` kept elsewhere.
    pub fn verify_audit(&self, bundles: &[Vec<u8>]) -> Result<AuditReport> {
        // Read before the snapshot, which then cannot be older than it.
        let on_disk = files::read(&self.dir.bundle(), Bundle::MAX_BYTES).unwrap_or_default();
        self.ledger.read(|tx| {
            let own = stored_head(tx)?;
            let mut heads = Vec::from_iter(own.clone());
            heads.extend(head_in(tx, &on_disk));
            for file in bundles {
                heads.extend(signed_by_a_root(tx, file)?.audit_head);
            }
            let mut report = walk(tx, heads)?;
            if own.is_none() && tx.version()? > 0 {
                report.fault.get_or_insert(AuditFault::Unsigned);
            }
            Ok(report)
        })
    }

    /// The head for the next bundle. Once the trail has lost a head that was signed, bundles keep
    /// that one: revocations still go out, and the altered trail gets no signature.
    pub(crate) fn audit_head_to_sign(&self, tx: &Transaction<'_>) -> Result<AuditHead> {
        let signed = stored_head(tx)?.or_else(|| {
            head_in(
                tx,
                &files::read(&self.dir.bundle(), Bundle::MAX_BYTES).ok()?,
            )
        });
        match signed {
            Some(head) if !tx.has_audit_entry(&head)? => Ok(head),
            _ => {
                let (sequence, hash) = tx.audit_head()?;
                Ok(AuditHead { sequence, hash })
            }
        }
    }
}

/// The contents of a bundle that one of the CA's root keys, past or present, signed.
pub(crate) fn signed_by_a_root(tx: &Transaction<'_>, file: &[u8]) -> Result<Bundle> {
    let signed = SignedBundle::parse(file).map_err(BackupError::from)?;
    let roots = tx.keys_for(Purpose::Root)?;
    let mut pins = roots.iter().map(|root| root.public_key.fingerprint());
    let pin = match pins.find(|pin| *pin == signed.claimed_signer()) {
        Some(pin) => pin,
        None => tx.current_key(Purpose::Root)?.public_key.fingerprint(),
    };
    Ok(signed.verify(&pin).map_err(BackupError::from)?)
}

pub(crate) fn stored_head(tx: &Transaction<'_>) -> Result<Option<AuditHead>> {
    Ok(tx.stored_bundle()?.and_then(|file| head_in(tx, &file)))
}

fn head_in(tx: &Transaction<'_>, file: &[u8]) -> Option<AuditHead> {
    signed_by_a_root(tx, file).ok()?.audit_head
}

fn walk(tx: &Transaction<'_>, signed: Vec<AuditHead>) -> Result<AuditReport> {
    let (recorded, recorded_hash) = tx.audit_head()?;
    let mut report = AuditReport::default();
    let (mut expected, mut previous) = (1_u64, String::new());
    tx.for_each_audit_entry(None, |entry| {
        report.entries = report.entries.saturating_add(1);
        if report.fault.is_some() {
            return Ok(());
        }
        let at = entry.sequence;
        let mut heads = signed.iter().filter(|head| head.sequence == at);
        let is_signed = heads.clone().next().is_some();
        report.fault = if at > expected {
            Some(AuditFault::Removed {
                first: expected,
                last: at.saturating_sub(1),
            })
        } else if at < expected || entry.hash != chain_hash(&previous, &entry) {
            Some(AuditFault::Edited { first: at })
        } else if heads.any(|head| head.hash != entry.hash)
            || (at == recorded && entry.hash != recorded_hash)
        {
            Some(AuditFault::Rewritten {
                first: report.signed_through.saturating_add(1),
                last: at,
            })
        } else {
            (at > recorded).then_some(AuditFault::Added { first: at })
        };
        if is_signed && report.fault.is_none() {
            report.signed_through = at;
        }
        (expected, previous) = (at.saturating_add(1), entry.hash);
        Ok(())
    })?;
    let last = signed
        .iter()
        .map(|head| head.sequence)
        .fold(recorded, u64::max);
    if last >= expected {
        let first = expected;
        report
            .fault
            .get_or_insert(AuditFault::CutOff { first, last });
    }
    report.unsigned_entries = report.entries.saturating_sub(report.signed_through);
    Ok(report)
}

fn missing(first: u64, last: u64) -> String {
    match first == last {
        true => format!("entry {first} is missing"),
        false => format!("entries are missing, from {first} to {last}"),
    }
}
