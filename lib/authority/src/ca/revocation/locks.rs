//! The locks that a bundle lists, and those that only a merged bundle remembers.

use sshca_formats::{IdentityDigest, Locks};

use crate::{
    model::{Error, Result},
    store::{Purpose, Transaction},
};

/// Every locked user with their linked identities, and every merged lock.
pub(crate) fn locks_to_list(tx: &Transaction<'_>) -> Result<Locks> {
    let mut locks = merged_locks(tx)?;
    for user in tx.locked_users()? {
        let links = tx.identity_links(Some(&user))?;
        let subjects = links
            .iter()
            .map(|link| IdentityDigest::of_subject(&link.issuer, &link.subject));
        locks.add(&user, subjects);
    }
    Ok(locks)
}

/// Keeps listing those of a bundle's locks that this ledger lacks, and counts them. Their
/// names cannot be recovered, so they hold on hosts alone.
pub(crate) fn merge_locks(tx: &Transaction<'_>, theirs: &Locks) -> Result<u64> {
    let lacking = theirs.beyond(&locks_to_list(tx)?);
    if !lacking.is_empty() {
        let mut merged = merged_locks(tx)?;
        merged.merge(&lacking);
        tx.store_merged_locks(&merged)?;
    }
    Ok(lacking.len() as u64)
}

/// False if no merged lock is this user's.
pub(crate) fn lift_merged_lock(tx: &Transaction<'_>, user: &str) -> Result<bool> {
    let mut merged = merged_locks(tx)?;
    let was_listed = merged.remove(user);
    if was_listed {
        tx.store_merged_locks(&merged)?;
    }
    Ok(was_listed)
}

fn merged_locks(tx: &Transaction<'_>) -> Result<Locks> {
    if let Some(stored) = tx.stored_merged_locks()? {
        return Ok(stored);
    }
    // The first root key gives a salt that outlasts every rotation and restore.
    let roots = tx.keys_for(Purpose::Root)?;
    let first = roots.first();
    let first = first.ok_or_else(|| Error::damaged("it has no root key"))?;
    Ok(Locks::new(first.public_key.blob()))
}
