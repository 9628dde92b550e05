//! What observing hosts would have refused, and whether the policy in force still would.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap},
};

use sshca_formats::{HostName, Service, history::EventKind, time::DAY};

use super::{
    BRIEFLY, Deadline,
    coverage::Holes,
    judge::{Judge, Visit},
};
use crate::{
    fleet::policy::{Policies, in_force},
    model::{HistoryRefusal, Host, HostFilter, Observed, ObservedGroup, PolicyMode, Result},
    store::ObservedRow,
};

const DEFAULT_PERIOD: u64 = 7 * DAY;
const MAX_ENTRIES: u64 = 500_000;

/// A group while its rows come in, host by host.
struct Gathered<'a> {
    group: ObservedGroup,
    host: Option<&'a HostName>,
    last_refused: u64,
}

impl Policies<'_> {
    /// With at most `limit` groups. `None` if no host observes, and none did in the period.
    pub(in crate::fleet::policy) fn observed(
        &self,
        since: Option<u64>,
        limit: usize,
    ) -> Result<Option<Observed>> {
        let (now, deadline) = (self.0.now(), Deadline::after(Some(BRIEFLY)));
        let since = since.unwrap_or(now.saturating_sub(DEFAULT_PERIOD));
        let (rows, holes) = deadline.read_history(self.0, |tx| {
            let too_many = HistoryRefusal::TooMany("entries in the period", MAX_ENTRIES);
            let rows = tx.observed(since, MAX_ENTRIES)?.ok_or(too_many)?;
            Ok((rows, Holes::read(tx, since)?))
        })?;
        let mut by_host = HashMap::<_, Vec<_>>::new();
        for row in &rows {
            by_host.entry(&row.alike.host).or_default().push(row);
        }
        let hosts = self.0.ledger.read(|tx| tx.hosts(&HostFilter::default()))?;
        let observes = |host: &&Host| {
            host.policy
                .as_ref()
                .is_some_and(|it| it.mode == PolicyMode::Observe)
        };
        let observing = Vec::from_iter(hosts.iter().filter(observes));
        if observing.is_empty() && rows.is_empty() {
            return Ok(None);
        }

        let mut groups = BTreeMap::new();
        self.0.ledger.read(|tx| {
            let mut judge = Judge::new(tx, in_force(tx)?.1, now)?;
            for host in hosts.iter().filter(|it| by_host.contains_key(&it.name)) {
                let rules = judge.rules_on(host);
                for &row in by_host.get(&host.name).into_iter().flatten() {
                    deadline.check()?;
                    let objection = judge.afresh(&rules, &visit(row), service(row))?;
                    let key = (&row.alike.user, &row.alike.account, row.alike.kind.name());
                    let gathered = groups.entry(key).or_insert_with(|| Gathered::new(row));
                    gathered.add(row, objection);
                }
            }
            Ok(())
        })?;
        let mut groups = Vec::from_iter(groups.into_values().map(|it| it.group));
        groups.sort_by_key(|it| Reverse((it.still_refused, it.count)));
        let since = since.max(holes.removed_before);
        let unknown = (observing.iter()).filter_map(|it| holes.of_host(it, (since, now), now));
        Ok(Some(Observed {
            since,
            count: groups.iter().map(|it| it.count).sum(),
            still_refused: groups.iter().map(|it| it.still_refused).sum(),
            group_count: groups.len() as u64,
            groups: groups.into_iter().take(limit).collect(),
            unknown_hosts: unknown.count() as u64,
        }))
    }
}

impl<'a> Gathered<'a> {
    fn new(row: &ObservedRow) -> Self {
        Self {
            group: ObservedGroup {
                user: row.alike.user.clone(),
                account: row.alike.account.clone(),
                service: service(row),
                count: 0,
                hosts: 0,
                last: 0,
                reason: None,
                still_refused: 0,
                reason_now: None,
            },
            host: None,
            last_refused: 0,
        }
    }

    fn add(&mut self, row: &'a ObservedRow, objection: Option<String>) {
        let (group, alike) = (&mut self.group, &row.alike);
        group.count += alike.count;
        group.hosts += u64::from(self.host.replace(&alike.host) != Some(&alike.host));
        if alike.last >= group.last {
            (group.last, group.reason) = (alike.last, row.reason.clone());
        }
        if objection.is_some() {
            group.still_refused += alike.count;
            if alike.last >= self.last_refused {
                (self.last_refused, group.reason_now) = (alike.last, objection);
            }
        }
    }
}

fn visit(row: &ObservedRow) -> Visit<'_> {
    Visit {
        user: row.alike.user.as_deref(),
        account: row.alike.account.as_deref().unwrap_or_default(),
        method: row.alike.method,
        certificate: row.certificate,
    }
}

fn service(row: &ObservedRow) -> Service {
    match row.alike.kind {
        EventKind::Sudo => Service::Sudo,
        _ => Service::Sshd,
    }
}
