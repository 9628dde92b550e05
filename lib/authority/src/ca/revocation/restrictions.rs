//! Refusing locked users and banned keys.

use sshca_formats::Fingerprint;

use crate::{
    model::{Refusal, Result},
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
