//! Telling whether a ledger has passed through a moment that something outside it remembers.
//!
//! The audit head decides, since a ledger that went back in time soon has the same versions again.

use serde::Deserialize;
use sshca_formats::{AuditHead, Bundle, json::decimal};

use crate::{
    model::{Position, Result},
    store::Transaction,
};

/// How much of a bundle file holds its version and its audit head.
pub(super) const OPENING_BYTES: usize = 512;

#[derive(Deserialize)]
struct Opening {
    #[serde(with = "decimal")]
    version: u64,
    audit_head: AuditHead,
}

/// Every revocation is audited, so a ledger with a bundle's head knows all that the bundle does.
pub(crate) fn is_in_history(tx: &Transaction<'_>, bundle: &Bundle) -> Result<bool> {
    match &bundle.audit_head {
        Some(head) => has_passed(tx, &tx.position()?, bundle.version, head),
        None => Ok(false),
    }
}

/// `ours` is where the ledger stands now.
pub(super) fn has_passed(
    tx: &Transaction<'_>,
    ours: &Position,
    version: u64,
    head: &AuditHead,
) -> Result<bool> {
    Ok(version <= ours.version && (*head == ours.audit_head || tx.has_audit_entry(head)?))
}

/// A quick look at the start of a file, which believes no more than that the rest is worth reading.
pub(super) fn seems_lost(tx: &Transaction<'_>, ours: &Position, file: &[u8]) -> Result<bool> {
    match opening(file) {
        Some(found) => Ok(!has_passed(tx, ours, found.version, &found.audit_head)?),
        None => Ok(false),
    }
}

/// The head is the first object inside the payload, and the version stands before it.
fn opening(file: &[u8]) -> Option<Opening> {
    let start = file.get(..OPENING_BYTES).unwrap_or(file);
    let end = start.iter().position(|byte| *byte == b'}')?;
    serde_json::from_slice(&[start.get(..=end)?, b"}"].concat()).ok()
}
