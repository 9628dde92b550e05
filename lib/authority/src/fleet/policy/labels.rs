//! Changing a registered host's labels.

use sshca_formats::HostName;
use sshca_policy::Labels;

use super::{Policies, lock_test};
use crate::{
    ca::audit::Event,
    model::{Actor, Host, HostRefusal, PolicyRefusal, Result},
    store::Transaction,
};

impl Policies<'_> {
    /// Gives a host the labels in `set`, and takes away those with the keys in `remove`. Its others
    /// stay. Without `force`, it refuses to leave an enforcing host with nobody who can reach it.
    pub fn label(
        &self,
        actor: &Actor,
        name: &HostName,
        set: &Labels,
        remove: &[String],
        force: bool,
    ) -> Result<Host> {
        self.0
            .change(actor, Event::new("host-label"), |tx, now, event| {
                event.detail = name.to_string();
                let before = tx.host_named(name)?;
                let before = before.ok_or_else(|| HostRefusal::UnknownHost(name.clone()))?;
                let mut host = before.clone();
                for key in remove {
                    if host.labels.remove(key).is_none() {
                        let (host, key) = (name.clone(), key.clone());
                        return Err(PolicyRefusal::NoSuchLabel { host, key }.into());
                    }
                }
                host.take_labels(set)?;
                if !force && host.enforces_policy() && locks_out(tx, &before, &host, now)? {
                    return Err(PolicyRefusal::WouldLockOut(name.clone()).into());
                }
                // The access review reads this back, in `past_hosts.rs`.
                event.detail = format!("{}, which was {}", host.all_labels(), before.all_labels());
                if host != before {
                    tx.store_labels(&host, next_version(tx)?)?;
                    tx.mark_policy_outdated()?;
                }
                Ok(host)
            })
    }

    /// The registered host of that name, with its labels.
    pub fn host(&self, name: &HostName) -> Result<Option<Host>> {
        self.0.ledger.read(|tx| tx.host_named(name))
    }

    /// Whether an administrator has changed the host's labels since it was approved.
    pub fn was_relabelled(&self, name: &HostName) -> Result<bool> {
        let (version, _) = (self.0.ledger).read(|tx| tx.labels_version_and_holder(name))?;
        Ok(version > 0)
    }
}

/// It keeps up with the bundle's version, which jumps ahead when a ledger went back in time.
fn next_version(tx: &Transaction<'_>) -> Result<u64> {
    let newest = tx.newest_labels_version()?;
    let floor = tx.policy_state()?.map_or(0, |state| state.labels_floor);
    Ok(newest.max(floor).max(tx.version()?).saturating_add(1))
}

fn locks_out(tx: &Transaction<'_>, before: &Host, after: &Host, now: u64) -> Result<bool> {
    let Some((_, policy)) = tx.latest_policy()? else {
        return Ok(false);
    };
    let (people, is_locked) = (policy.resolve(tx.people(None, now)?), lock_test(tx)?);
    let is_reached = |host: &Host| {
        let rules = policy.rules().for_host(&host.all_labels());
        rules.rights(&people, now).any(|it| !is_locked(&it.user))
    };
    Ok(!is_reached(after) && is_reached(before))
}
