//! Doubts about the CA's clock.
//!
//! A clock that is behind the ledger looks the same as one that was ahead and has been put right.
//! So the CA warns of a step that it may have followed, and refuses only one that it never follows.

use sshca_formats::time::{DAY, format_time};

use crate::{
    Actor, Authority, CertificateRecord, Refusal, audit::Event, error::Result, ledger::Transaction,
};

/// How far ahead of the clock the ledger may be without a doubt.
const TOLERANCE: u64 = DAY;
/// A CA in use writes to its audit trail more often than this.
const LONG_SILENCE: u64 = 180 * DAY;
/// Short of a year, which is the usual mistake, and longer than most CAs lie unused.
pub(crate) const MAX_JUMP: u64 = 300 * DAY;

impl Authority {
    /// Refuses if signing would, for a clock that has jumped.
    pub fn check_clock(&self) -> Result<()> {
        self.ledger.read(|tx| check_no_jump(tx, self.now()))
    }

    /// Takes the clock for right, however far it is from when the CA was last used. Gives its time.
    /// Trust that has ended by then leaves the bundle with [`Authority::sync`].
    pub fn confirm_clock(&self, actor: &Actor) -> Result<u64> {
        self.change(actor, Event::new("confirm-clock"), |tx, now, event| {
            event.detail = format!("from {}", format_time(tx.trusted_time()?));
            tx.trust_time(now).map(|()| now)
        })
    }
}

/// A certificate dated by a wrong clock would be useless now, or come alive unasked next year.
pub(crate) fn check_no_jump(tx: &Transaction<'_>, now: u64) -> Result<()> {
    let last_used = tx.trusted_time()?;
    match is_jump(last_used, now) {
        true => Err(Refusal::ClockJumped { now, last_used }.into()),
        false => Ok(()),
    }
}

/// A ledger that is being made trusts no time yet, which it spells 0.
pub(crate) fn is_jump(trusted: u64, time: u64) -> bool {
    trusted != 0 && time.abs_diff(trusted) > MAX_JUMP
}

/// Anything dated after this was written under another clock.
pub(crate) fn horizon(now: u64) -> u64 {
    now.saturating_add(TOLERANCE)
}

/// A notice for the first signing after a smaller step.
pub(crate) fn step_notice(tx: &Transaction<'_>, now: u64) -> Result<Option<String>> {
    let trusted = tx.trusted_time()?;
    // An entry from during a jump says nothing about the clock now.
    let last = tx.trail_end()?.time.filter(|last| !is_jump(trusted, *last));
    let is_far = |last: &u64| *last > horizon(now) || now.saturating_sub(*last) > LONG_SILENCE;
    Ok(last.filter(is_far).map(|last| {
        format!(
            "the CA's clock says {}, and its last audit entry is of {}; if the clock is wrong, set it and sign again",
            format_time(now),
            format_time(last)
        )
    }))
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
