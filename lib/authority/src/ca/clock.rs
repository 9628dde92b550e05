//! Doubts about the CA's clock.
//!
//! A clock that is behind the ledger looks the same as one that was ahead and has been put right.
//! So the CA warns of a step that it may have followed, and refuses only one that it never follows.

use sshca_formats::time::{DAY, format_time};

use crate::{
    model::{CertificateRecord, CertificateStatus, Refusal, Result},
    store::Transaction,
};

/// How far ahead of the clock the ledger may be without a doubt.
const TOLERANCE: u64 = DAY;

/// A CA in use writes to its audit trail more often than this.
const LONG_SILENCE: u64 = 180 * DAY;

/// Short of a year, which is the usual mistake, and longer than most CAs lie unused.
const MAX_JUMP: u64 = 300 * DAY;

/// A certificate dated by a wrong clock would be useless now, or come alive unasked next year.
pub(crate) fn check_no_jump(last_used: u64, now: u64) -> Result<()> {
    match is_jump(last_used, now) {
        true => Err(Refusal::ClockJumped { now, last_used }.into()),
        false => Ok(()),
    }
}

/// A ledger that is being made trusts no time yet, which it spells 0.
fn is_jump(trusted: u64, time: u64) -> bool {
    trusted != 0 && time.abs_diff(trusted) > MAX_JUMP
}

/// Anything dated after this was written under another clock.
pub(crate) fn horizon(now: u64) -> u64 {
    now.saturating_add(TOLERANCE)
}

/// A notice for the first signing after a smaller step.
pub(crate) fn step_notice(trusted: u64, last_audited: Option<u64>, now: u64) -> Option<String> {
    // An entry from during a jump says nothing about the clock now.
    let last = last_audited.filter(|last| !is_jump(trusted, *last));
    let is_far = |last: &u64| *last > horizon(now) || now.saturating_sub(*last) > LONG_SILENCE;
    last.filter(is_far).map(|last| {
        format!(
            "the CA's clock says {}, and its last audit entry is of {}; if the clock is wrong, set it and sign again",
            format_time(now),
            format_time(last)) })
}

/// A notice for a key's earlier certificate that was not superseded, since it may be the good one.
pub(crate) fn spared_notice(earlier: &CertificateRecord, now: u64) -> Option<String> {
    let stands = earlier.status == CertificateStatus::Active;
    (stands && earlier.issued_at > horizon(now)).then(|| {
        format!(
            "serial {} was signed at {}, ahead of the CA's clock, and is not superseded; set the clock, or revoke that serial if the clock was wrong then",
            earlier.serial,
            format_time(earlier.issued_at)
        )
    })
}

/// `now`, unless the clock has jumped. Trust neither ends nor returns by such a time.
pub(crate) fn steady_time(tx: &Transaction<'_>, now: u64) -> Result<u64> {
    let trusted = tx.trusted_time()?;
    Ok(if is_jump(trusted, now) { trusted } else { now })
}

/// The time to trust after a change at `now`. A jump or a step back leaves it alone, so that
/// putting the clock right is all that it takes.
pub(crate) fn next_trusted_time(trusted: u64, now: u64) -> u64 {
    match is_jump(trusted, now) {
        true => trusted,
        false => trusted.max(now),
    }
}
