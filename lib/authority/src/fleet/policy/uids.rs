//! Listing people's UIDs, and setting one to match existing files.

use std::collections::HashSet;

use sshca_policy::{Person, Policy, is_local_name, is_personal_uid};

use super::Policies;
use crate::{
    ca::audit::Event,
    model::{Actor, Error, PolicyRefusal, Result, UserUid},
    store::Transaction,
};

impl Policies<'_> {
    /// Every UID that was ever given, lowest first.
    pub fn uids(&self) -> Result<Vec<UserUid>> {
        self.0.ledger.read(|tx| tx.uids())
    }

    /// Gives `user`, who need not be known yet, this UID. One that another user had earlier needs
    /// `force`, and one that another user still has is always refused.
    pub fn set_uid(&self, actor: &Actor, user: &str, uid: u32, force: bool) -> Result<UserUid> {
        let event = Event::about("uid-set", user);
        self.0.change(actor, event, |tx, now, event| {
            event.detail = format!("UID {uid}");
            if !is_local_name(user) {
                return Err(PolicyRefusal::NoAccountName(user.to_owned()).into());
            }
            if !is_personal_uid(uid) {
                return Err(PolicyRefusal::SystemUid(uid).into());
            }
            match tx.holder_of_uid(uid)? {
                Some(held) if held.user == user && held.current => return Ok(held),
                Some(held) if held.user == user => {}
                Some(UserUid { user, current, .. }) if current => {
                    return Err(PolicyRefusal::UidTaken { uid, user }.into());
                }
                Some(UserUid { user, .. }) if !force => {
                    return Err(PolicyRefusal::UidRetired { uid, user }.into());
                }
                Some(held) => event.detail += &format!(", which was once {}'s", held.user),
                None => {}
            }
            if let Some(earlier) = tx.uid_of(user)? {
                event.detail += &format!(", in place of {earlier}");
            }
            tx.set_uid(user, uid, actor.name(), now)?;
            (tx.holder_of_uid(uid)?).ok_or_else(|| Error::damaged("a UID was not stored"))
        })
    }
}

/// A notice, if the range has too few UIDs left for the people who need one.
pub(super) fn shortage(
    tx: &Transaction<'_>,
    policy: &Policy,
    outside: Vec<Person>,
    now: u64,
) -> Result<Option<String>> {
    let given = tx.uids()?;
    let holders = given.iter().filter(|it| it.current);
    let holders = HashSet::<_>::from_iter(holders.map(|it| it.user.as_str()));
    let (people, needs_uid) = (policy.resolve(outside), policy.rules().uid_test(now));
    let is_waiting = |it: &&Person| !holders.contains(it.user.as_str()) && needs_uid(it);
    let waiting = people.iter().filter(is_waiting).count();
    let range = policy.uid_range();
    let free = tx.usable_uids(range)?.uids();
    let free = free.filter(|uid| given.binary_search_by_key(uid, |it| it.uid).is_err());
    let lacking = waiting - free.take(waiting).count();
    Ok((lacking > 0).then(|| {
        format!(
            "the uid-range {range} is used up, so hosts can make no account for {lacking} of the people who have $uid; give the policy file a uid-range that reaches higher"
        )
    }))
}
