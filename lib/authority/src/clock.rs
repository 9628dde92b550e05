//! Doubts about the CA's clock.
//!
//! A clock that is behind the ledger looks the same as one that was ahead and has been put right.
//! Refusing to sign would lock everybody out in the second case, so the CA warns instead.

use sshca_formats::time::{DAY, format_time};

use crate::CertificateRecord;

/// How far ahead of the clock the ledger may be without a doubt.
const TOLERANCE: u64 = DAY;
/// A CA in use writes to its audit trail more often than this.
const LONG_SILENCE: u64 = 180 * DAY;

/// Anything dated after this was written under another clock.
pub(crate) fn horizon(now: u64) -> u64 {
    now.saturating_add(TOLERANCE)
}

/// A notice for the first signing after a jump.
pub(crate) fn jump_notice(last_entry: u64, now: u64) -> Option<String> {
    (last_entry > horizon(now) || now.saturating_sub(last_entry) > LONG_SILENCE).then(|| {
        format!(
            "the CA's clock says {}, and its last audit entry is of {}; if the clock is wrong, set it and sign again",
            format_time(now),
            format_time(last_entry)
        )
    })
}

/// A notice for a key's earlier certificate that was not superseded, since it may be the good one.
pub(crate) fn spared_notice(earlier: &CertificateRecord, now: u64) -> Option<String> {
    let stands = earlier.status == crate::CertificateStatus::Active;
    (stands && earlier.issued_at > horizon(now)).then(|| {
        format!(
            "serial {} was signed at {}, ahead of the CA's clock, and is not superseded; set the clock, or revoke that serial if the clock was wrong then",
            earlier.serial,
            format_time(earlier.issued_at)
        )
    })
}
