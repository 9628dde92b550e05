//! Counting a period's logins and uses of sudo. The hosts are read a few at a time, so that each
//! statement is short and only the sums stay in memory.

use std::collections::{BTreeMap, HashSet};

use sshca_formats::{
    HostName,
    history::{EventKind, Method},
};
use sshca_policy::Grant;

use super::Deadline;
use crate::{
    model::{Error, HistoryRefusal, OtherAccess, Result, Tally},
    store::{HistoryTransaction, HostSlice, UseRow},
};

/// Of rights, and of other logins.
pub(super) const MAX_ROWS: usize = 100_000;
/// What one statement may give.
const MAX_SLICE_ROWS: u64 = 500_000;
const SLICES: usize = 200;
const MAX_SLICE_HOSTS: usize = 250;

#[derive(Default)]
pub(super) struct Tallies {
    pub(super) rights: BTreeMap<Grant, Uses>,
    pub(super) rules: BTreeMap<String, Uses>,
    others: BTreeMap<OtherKey, (Option<Method>, Uses)>,
    /// The users and accounts with a use for which the host named no rule, although one may have
    /// allowed it. The flag tells sudo from logins.
    unattributed: HashSet<(Option<String>, Option<String>, bool)>,
    /// Counts the hosts that have been read.
    host_number: u64,
}

/// The user, the account, the method, break-glass and would-refuse.
type OtherKey = (
    Option<String>,
    Option<String>,
    Option<&'static str>,
    bool,
    bool,
);

#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    pub(super) logins: Tally,
    pub(super) sudo: Tally,
    /// When the last of the logins ended.
    pub(super) open_until: u64,
    /// For logins and for sudo, the number of the last host that added to it.
    last_hosts: [u64; 2],
}

impl Tallies {
    /// `hosts` are sorted. With `and_the_rest`, they only mark out the slices, and every host counts.
    pub(super) fn read(
        tx: &HistoryTransaction<'_>,
        (hosts, and_the_rest): (&[HostName], bool),
        period: (u64, u64),
        deadline: Deadline,
    ) -> Result<Self> {
        let mut earlier = whole(tx.long_logins_at(period.0, MAX_SLICE_ROWS + 1)?)?;
        earlier.retain(|row| and_the_rest || hosts.binary_search(&row.host).is_ok());
        earlier.sort_by(|one, other| other.host.cmp(&one.host));

        let mut tallies = Self::default();
        let parts = hosts.chunks((hosts.len() / SLICES).clamp(1, MAX_SLICE_HOSTS));
        let mut after = None;
        for part in parts.chain(and_the_rest.then_some(&[][..])) {
            let last = part.last();
            let slice = match and_the_rest {
                true => HostSlice::Between(std::mem::replace(&mut after, last), last),
                false => HostSlice::Among(part),
            };
            deadline.impose(tx)?;
            let mut rows = whole(tx.uses(&slice, period, MAX_SLICE_ROWS + 1)?)?;
            while let Some(row) = earlier.pop_if(|row| last.is_none_or(|it| row.host <= *it)) {
                rows.push(row);
            }
            rows.sort_by(|one, other| one.host.cmp(&other.host));
            for of_one_host in rows.chunk_by(|one, other| one.host == other.host) {
                tallies.host_number += 1;
                of_one_host.iter().for_each(|row| tallies.add(row));
            }
            if tallies.rights.len().max(tallies.others.len()) > MAX_ROWS {
                return Err(too_large());
            }
        }
        Ok(tallies)
    }

    /// Whether the user may have used the account, or sudo there, under a rule that went unnamed.
    pub(super) fn may_have_missed(&self, grant: &Grant, is_sudo: bool) -> bool {
        let key = |user| (user, Some(grant.account.clone()), is_sudo);
        !self.unattributed.is_empty()
            && [Some(grant.user.clone()), None]
                .into_iter()
                .any(|user| self.unattributed.contains(&key(user)))
    }

    pub(super) fn others(&self) -> Vec<OtherAccess> {
        let mut others = Vec::new();
        for ((user, account, _, break_glass, would_refuse), (method, uses)) in &self.others {
            others.push(OtherAccess {
                user: user.clone(),
                account: account.clone(),
                method: *method,
                break_glass: *break_glass,
                would_refuse: *would_refuse,
                logins: uses.logins,
                sudo: uses.sudo,
            });
        }
        others
    }

    fn add(&mut self, row: &UseRow) {
        let (host, grant) = (self.host_number, grant_of(row));
        let is_certificate = row.method == Some(Method::Certificate);
        if grant.is_none() || !is_certificate || row.break_glass {
            let (user, account) = (row.user.clone(), row.account.clone());
            let method = row.method.map(Method::name);
            let key = (user, account, method, row.break_glass, row.would_refuse);
            let known = self.others.entry(key);
            (known.or_insert((row.method, Uses::default())).1).add(row, host);
        }
        let is_ours = is_certificate || row.method == Some(Method::OneTimePassword);
        match grant {
            Some(grant) => {
                (self.rules.entry(grant.rule.clone()).or_default()).add(row, host);
                self.rights.entry(grant).or_default().add(row, host);
            }
            None if is_ours && !row.would_refuse => {
                let is_sudo = row.kind == EventKind::Sudo;
                (self.unattributed).insert((row.user.clone(), row.account.clone(), is_sudo));
            }
            None => {}
        }
    }
}

impl Uses {
    fn add(&mut self, row: &UseRow, host: u64) {
        let [of_logins, of_sudo] = &mut self.last_hosts;
        let (tally, last_host) = match row.kind {
            EventKind::Sudo => (&mut self.sudo, of_sudo),
            _ => (&mut self.logins, of_logins),
        };
        tally.count += row.count;
        tally.hosts += u64::from(std::mem::replace(last_host, host) != host);
        tally.last = tally.last.max(Some(row.last));
        if row.kind == EventKind::Login {
            self.open_until = self.open_until.max(row.open_until);
        }
    }
}

pub(super) fn too_large() -> Error {
    HistoryRefusal::TooMany("rows in the review", MAX_ROWS as u64).into()
}

/// Where a host would have refused, the rule is the one that fell short.
fn grant_of(row: &UseRow) -> Option<Grant> {
    Some(Grant {
        rule: row.rule.clone().filter(|_| !row.would_refuse)?,
        user: row.user.clone()?,
        account: row.account.clone()?,
        request: row.request.clone(),
    })
}

fn whole(rows: Vec<UseRow>) -> Result<Vec<UseRow>> {
    match rows.len() as u64 > MAX_SLICE_ROWS {
        true => {
            Err(HistoryRefusal::TooMany("kinds of login on a few hosts", MAX_SLICE_ROWS).into())
        }
        false => Ok(rows),
    }
}
