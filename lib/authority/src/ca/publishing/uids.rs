//! Giving people their UIDs, in the transaction that signs the policy document which carries them.

use std::collections::{HashMap, HashSet};

use sshca_policy::{Person, Policy};

use crate::{model::Result, store::Transaction};

/// Fills in the UID of each of `people` who needs one. If the range is used up they stay without,
/// which `policy status` and their hosts report.
pub(super) fn give(
    tx: &Transaction<'_>,
    policy: &Policy,
    people: &mut [Person],
    now: u64,
) -> Result<()> {
    let given = tx.uids()?;
    let taken = HashSet::<_>::from_iter(given.iter().map(|it| it.uid));
    let current = given.iter().filter(|it| it.current);
    let current = HashMap::<_, _>::from_iter(current.map(|it| (it.user.as_str(), it.uid)));
    let range = tx.usable_uids(policy.uid_range())?;
    let mut free = range.uids().filter(|uid| !taken.contains(uid));
    let needs_uid = policy.rules().uid_test(now);
    let mut highest = None;
    for person in people {
        person.uid = current.get(person.user.as_str()).copied();
        if person.uid.is_none()
            && needs_uid(person)
            && let Some(uid) = free.next()
        {
            tx.insert_uid_from_range(&person.user, uid, now)?;
            (person.uid, highest) = (Some(uid), Some(uid));
        }
    }
    highest.map_or(Ok(()), |uid| tx.set_highest_uid(uid))
}
