//! What the ledger adds to a host's word: whose certificate it was, and whether that is revoked.

use std::collections::{BTreeSet, HashSet};

use sshca_formats::{
    Fingerprint,
    history::{Event, EventKind, Method},
};

use super::History;
use crate::{
    model::{HistoryEntry, Result},
    store::Transaction,
};

impl History<'_> {
    /// Fills in `revoked` and `host_silent`, which are true of the present and so are not stored.
    pub(super) fn annotate(self, entries: &mut [HistoryEntry]) -> Result<()> {
        let mut logins =
            Vec::from_iter(entries.iter_mut().filter(|it| it.kind == EventKind::Login));
        if logins.is_empty() {
            return Ok(());
        }
        self.0.ledger.read(|tx| mark_revoked(tx, &mut logins))?;
        logins.retain(|login| login.is_open());
        let hosts = distinct(logins.iter().map(|login| login.host.clone()));
        let (heard, now) = (
            self.store().read(|tx| tx.reporting_hosts(&hosts))?,
            self.0.now(),
        );
        let current = heard.iter().filter(|host| now <= host.silent_after);
        let current = HashSet::<_>::from_iter(current.map(|host| &host.name));
        for login in logins {
            login.host_silent = !current.contains(&login.host);
        }
        Ok(())
    }
}

/// The ledger's owner of a certificate takes the place of the person whom the host named.
pub(super) fn name_owners(tx: &Transaction<'_>, events: Vec<&mut Event>) -> Result<()> {
    let of = |event: &Event| certificate(event.method, event.serial, event.fingerprint);
    let serials = distinct(events.iter().filter_map(|event| Some(of(event)?.0)));
    let owners = tx.owners_of_serials(&serials)?;
    for event in events {
        if let Some(owner) = of(event).and_then(|it| owners.get(&it)) {
            event.user = Some(owner.user.clone());
        }
    }
    Ok(())
}

fn mark_revoked(tx: &Transaction<'_>, logins: &mut [&mut HistoryEntry]) -> Result<()> {
    let of = |login: &HistoryEntry| certificate(login.method, login.serial, login.fingerprint);
    let user = |login: &HistoryEntry| Some(login.user.as_ref()?.to_ascii_lowercase());
    let serials = distinct(logins.iter().filter_map(|it| Some(of(it)?.0)));
    let owners = tx.owners_of_serials(&serials)?;
    let banned = tx.banned_among(&distinct(logins.iter().filter_map(|it| it.fingerprint)))?;
    let locked = tx.locked_among(&distinct(logins.iter().filter_map(|it| user(it))))?;
    for login in logins {
        let owner = of(login).and_then(|it| owners.get(&it));
        login.revoked = owner.is_some_and(|it| it.is_revoked)
            || login.fingerprint.is_some_and(|key| banned.contains(&key))
            || user(login).is_some_and(|user| locked.contains(&user));
    }
    Ok(())
}

/// Another CA can give any serial, so only ours are looked up.
fn certificate(
    method: Option<Method>,
    serial: Option<u64>,
    key: Option<Fingerprint>,
) -> Option<(u64, Fingerprint)> {
    serial
        .zip(key)
        .filter(|_| method == Some(Method::Certificate))
}

pub(super) fn distinct<T: Ord>(all: impl Iterator<Item = T>) -> Vec<T> {
    BTreeSet::from_iter(all).into_iter().collect()
}
