//! Which sign-ins still count. A ban or a lock ends those of a stolen laptop, and a provider's
//! settings bound how long a leaver's go on working.

use crate::{
    model::{Error, Identity, Refusal, Result, SignInProof, SignInRefusal},
    store::Transaction,
};

/// The changes that hand out a way in. A sign-in that is merely old may make all others.
const GIVING_ACCESS: [&str; 8] = [
    "sign",
    "otp",
    "temporary-generate",
    "api-token-create",
    "sign-in-link",
    "sign-in",
    "request-create",
    "request-approve",
];

/// Refuses `action` if the sign-in of `who` has been ended, or is too old for it.
pub(crate) fn check(tx: &Transaction<'_>, who: &Identity, action: &str, now: u64) -> Result<()> {
    check_age(who, action, now)?;
    let verdict = match who.sign_in.as_ref().map(|sign_in| &sign_in.proof) {
        None => Ok(()),
        Some(SignInProof::Provider(at)) => check_after_cutoff(tx, &who.user, *at),
        Some(SignInProof::Credential(id)) if tx.has_credential(id)? => Ok(()),
        Some(SignInProof::Credential(_)) => Err(Refusal::from(SignInRefusal::Ended).into()),
    };
    // Signing in again would not help somebody who is locked.
    match verdict {
        Err(Error::Refused(_)) if tx.is_locked(&who.user)? => {
            Err(Refusal::UserLocked(who.user.clone()).into())
        }
        verdict => verdict,
    }
}

fn check_age(who: &Identity, action: &str, now: u64) -> Result<(), Refusal> {
    let too_old_at = who.sign_in.as_ref().and_then(|sign_in| sign_in.too_old_at);
    match too_old_at.is_some_and(|time| time <= now) && GIVING_ACCESS.contains(&action) {
        true => Err(SignInRefusal::TooOld.into()),
        false => Ok(()),
    }
}

/// A sign-in in the very second of the cutoff may have come before it.
pub(crate) fn check_after_cutoff(tx: &Transaction<'_>, user: &str, at: Option<u64>) -> Result<()> {
    let refusal = match (tx.sign_in_cutoff(user)?, at) {
        (Some(_), None) => SignInRefusal::TimeUnknown,
        (Some(cutoff), Some(at)) if at <= cutoff => SignInRefusal::BeforeCutoff(cutoff),
        _ => return Ok(()),
    };
    Err(Refusal::from(refusal).into())
}

/// Ends all that the user has signed in with so far: API tokens, links, web sessions, one-time
/// passwords, and whatever their provider's refresh tokens bring from now on. It also ends the
/// tokens that they made through a portal, and gives the ids of those.
pub(crate) fn end_all(tx: &Transaction<'_>, user: &str, now: u64) -> Result<Vec<String>> {
    tx.set_sign_in_cutoff(user, now)?;
    tx.delete_credentials_of(user)?;
    tx.delete_passwords_of(user)?;
    // Groups that came with an API token end with it.
    tx.mark_policy_outdated()?;
    tx.end_tokens_minted_by(user)
}

/// For a newcomer. The ledger may have lost them, and know only from a bundle that they were once locked.
pub(crate) fn recall_lost_lock(tx: &Transaction<'_>, user: &str) -> Result<()> {
    let Some((merged, _)) = tx.merged_lock_times()? else {
        return Ok(());
    };
    match merged.last_change_of(user) {
        at if at > tx.sign_in_cutoff(user)?.unwrap_or(0) => tx.set_sign_in_cutoff(user, at),
        _ => Ok(()),
    }
}
