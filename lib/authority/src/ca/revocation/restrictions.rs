//! Refusing locked users and banned keys.

use sshca_formats::Fingerprint;

use crate::{
    model::{Refusal, Result, ScimRefusal, ScimState},
    store::Transaction,
};

/// Refuses a locked user and a banned key.
pub(crate) fn check_unrestricted(
    tx: &Transaction<'_>,
    user: &str,
    key: &Fingerprint,
) -> Result<()> {
    check_unlocked(tx, user)?;
    if tx.is_banned(key)? {
        return Err(Refusal::KeyBanned(*key).into());
    }
    Ok(())
}

pub(crate) fn check_unlocked(tx: &Transaction<'_>, user: &str) -> Result<()> {
    match tx.is_locked(user)? {
        true => Err(Refusal::UserLocked(user.to_owned()).into()),
        false => Ok(()),
    }
}

/// An administrator who lifts their own lock must not let a leaver back in with it.
pub(super) fn check_not_disabled(tx: &Transaction<'_>, user: &str) -> Result<()> {
    match tx.scim_person_for(user)? {
        Some(person) if person.state != ScimState::Active => {
            let (user, id) = (user.to_owned(), person.id);
            Err(ScimRefusal::Disabled { user, id }.into())
        }
        _ => Ok(()),
    }
}
