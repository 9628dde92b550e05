//! The locks that a bundle lists, and those that came back with a merged bundle.

use sshca_formats::{Bundle, IdentityDigest, Locks};

use super::{describe, entries::Cause, lock};
use crate::{
    ca::{
        audit::{self, Event},
        sign_ins,
    },
    model::{Actor, Error, Merged, Result},
    store::{Order, Purpose, Transaction},
};

/// Every locked user with their linked identities, every merged lock, and when each name was
/// last locked or unlocked.
pub(crate) fn locks_to_list(tx: &Transaction<'_>) -> Result<Locks> {
    let mut locks = merged_locks(tx)?;
    for user in tx.locked_users()? {
        let links = tx.identity_links(Some(&user))?;
        let subjects = links
            .iter()
            .map(|link| IdentityDigest::of_subject(&link.issuer, &link.subject));
        locks.add(&user, subjects);
    }
    let (times, sequence) = tx.merged_lock_times()?.unwrap_or_default();
    locks.merge_changes(&times);
    let changes = tx.lock_changes(sequence)?;
    locks.note_changes(changes.iter().map(|(user, time)| (user.as_str(), *time)));
    Ok(locks)
}

/// The bundle's locks that the ledger has not lifted, and lacks in whole or in part.
pub(crate) fn lacking_locks(ours: &Locks, bundle: &Bundle) -> Locks {
    let dropped = bundle.locks.dropped_by(ours, bundle.generated_at);
    dropped.union(&bundle.locks.also_in(ours).beyond(ours))
}

/// Takes over the bundle's locks that the ledger lacks, and the times of all of them.
///
/// A bundle has only hashes, so each name that the ledger knows is tried. A user who is found is
/// locked as by an administrator, which also revokes what they were given meanwhile.
pub(crate) fn merge_locks(
    tx: &Transaction<'_>,
    bundle: &Bundle,
    actor: &Actor,
    order: &Order<'_>,
) -> Result<Merged> {
    let mut merged = Merged::default();
    let ours = locks_to_list(tx)?;
    let lacking = lacking_locks(&ours, bundle);
    let mut nameless = lacking.dropped_by(&ours, u64::MAX);
    if !nameless.is_empty() {
        let wanted = nameless.clone();
        for user in tx.user_names()? {
            if wanted.has_user(&user) && !tx.is_locked(&user)? {
                lock_again(tx, &user, actor, order)?;
                nameless.remove(&user);
                merged.locked_users.push(user);
            }
        }
    }
    merged.nameless_locks = nameless.len() as u64;
    if !lacking.is_empty() {
        // Those that were found are stored too, for the identities that were linked to them.
        let mut stored = merged_locks(tx)?;
        stored.merge(&lacking);
        tx.store_merged_locks(&stored)?;
    }
    // A lock that was lifted again has still ended its user's sign-ins.
    if ours.clone().merge_changes(&bundle.locks) {
        for user in tx.user_names()? {
            if bundle.locks.last_change_of(&user) > ours.last_change_of(&user) {
                sign_ins::end_all(tx, &user, order.at)?;
            }
        }
    }
    let mut times = locks_to_list(tx)?;
    if times.merge_changes(&bundle.locks) || !lacking.is_empty() {
        tx.store_merged_lock_times(times)?;
    }
    Ok(merged)
}

/// Locks within another change, with the audit entries of any lock.
pub(crate) fn lock_again(
    tx: &Transaction<'_>,
    user: &str,
    actor: &Actor,
    order: &Order<'_>,
) -> Result<()> {
    let event = Event {
        reason: order.reason.map(str::to_owned),
        ..Event::about("revoke-user", user)
    };
    Ok(audit::attempt(
        tx,
        actor,
        order.at,
        event,
        |tx, _, event| {
            let revocation = lock(tx, user, order)?;
            let because = "its owner was locked";
            Cause {
                actor,
                order,
                because,
            }
            .audit(tx, &revocation)?;
            event.detail = describe(&revocation);
            Ok(())
        },
    )??)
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
