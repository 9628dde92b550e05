//! Ending one login. The order travels in the bundle, so a host takes it only from the root key.

use sshca_formats::{history::HistoryId, text::quoted, time::DAY};

use super::History;
use crate::{
    ca::audit::{Event, event_by},
    model::{Actor, HistoryEntry, HistoryRefusal, Result, names},
};

/// A host that was away for longer misses the order.
const LISTED_FOR: u64 = 30 * DAY;
/// Every login reads the bundle, so the list stays short. Past this, the oldest order gives way.
const MAX_LISTED: usize = 1000;
/// Users cannot push an administrator's order out.
const MAX_LISTED_FOR_USERS: usize = MAX_LISTED / 2;

/// An order that has been looked up in the history. [`History::end`] takes it.
pub struct LoginToEnd {
    login: HistoryEntry,
    /// `None` if it has ended already.
    key: Option<HistoryId>,
    /// The earlier orders whose logins have ended.
    done: Vec<HistoryId>,
}

impl History<'_> {
    /// The login with this ID, if the actor may see it: users see only their own.
    pub fn login_for(self, actor: &Actor, id: u64) -> Result<HistoryEntry> {
        let login = self.login(id)?;
        match login.belongs_to(actor.name()) || actor.is_administrator() {
            true => Ok(login),
            false => Err(HistoryRefusal::UnknownLogin(id).into()),
        }
    }

    /// The IDs of the open logins that hosts have been ordered to end.
    pub fn awaiting_end(self) -> Result<Vec<u64>> {
        let listed = self.0.ledger.read(|tx| tx.ended_logins(self.0.now()))?;
        if listed.is_empty() {
            return Ok(Vec::new());
        }
        let open = self.store().read(|tx| tx.open_with_keys(&listed))?;
        Ok(open.iter().map(|login| login.id).collect())
    }

    /// The half of ending a login that reads the history. A portal keeps it off its writer, where a
    /// slow history would hold revocations up.
    pub fn prepare_end(self, actor: &Actor, id: u64) -> Result<LoginToEnd> {
        let login = self.login_for(actor, id)?;
        let mut done = self.0.ledger.read(|tx| tx.ended_logins(self.0.now()))?;
        let (row, waiting) =
            (self.store()).read(|tx| Ok((tx.open_login(id)?, tx.open_with_keys(&done)?)))?;
        done.retain(|key| waiting.iter().all(|open| open.key != *key));
        let key = row.map(|it| it.key);
        key.map_or(Ok(()), |key| self.check_not_copied(actor, id, key))?;
        Ok(LoginToEnd { login, key, done })
    }

    /// An order names no host, and any account on a host can work out its logins' keys. So another
    /// host could invent a login with such a key, to have the real one ended. An administrator may
    /// end the one that was reported first, or else a copy would protect a login.
    fn check_not_copied(self, actor: &Actor, id: u64, key: HistoryId) -> Result<()> {
        let alike = self.store().read(|tx| tx.open_with_keys(&[key]))?;
        let is_in_the_way = |other: u64| other < id || other > id && !actor.is_administrator();
        match alike.iter().any(|other| is_in_the_way(other.id)) {
            true => Err(HistoryRefusal::OnTwoHosts(id).into()),
            false => Ok(()),
        }
    }

    /// Orders the login's host to end it, and revokes nothing. Users may end their own. Hosts learn
    /// of it with [`Authority::sync`](crate::Authority::sync).
    pub fn end(
        self,
        actor: &Actor,
        order: LoginToEnd,
        reason: Option<&str>,
    ) -> Result<HistoryEntry> {
        let LoginToEnd { login, key, done } = order;
        let Some(key) = key else {
            return Ok(login);
        };
        let event = Event {
            user: login.user.clone(),
            serial: login.serial,
            fingerprint: login.fingerprint,
            detail: format!(
                "login {} as {} on {}",
                login.id,
                quoted(login.account.as_deref().unwrap_or_default()),
                login.host
            ),
            ..match login.belongs_to(actor.name()) {
                true => event_by(actor, "login-end"),
                false => Event::new("login-end"),
            }
        };
        self.0.change(actor, event, |tx, now, event| {
            reason.map_or(Ok(()), names::check_reason)?;
            if login.break_glass {
                return Err(HistoryRefusal::BreakGlass(login.id).into());
            }
            let mut waiting = tx.ended_logins(now)?;
            waiting.retain(|listed| *listed != key && !done.contains(listed));
            if waiting.len() >= MAX_LISTED_FOR_USERS && !actor.is_administrator() {
                return Err(HistoryRefusal::TooManyWaiting.into());
            }
            let surplus = (waiting.len() + 1).saturating_sub(MAX_LISTED);
            let oldest = waiting.into_iter().take(surplus);
            tx.unlist_ended_logins(&Vec::from_iter(oldest.chain(done)), now)?;
            event.reason = reason.map(str::to_owned);
            tx.list_ended_login(key, now.saturating_add(LISTED_FOR))
        })?;
        Ok(login)
    }
}
