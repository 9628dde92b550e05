//! Which open logins a new policy ends.

use std::collections::HashMap;

use sshca_formats::{Service, history::Method};
use sshca_policy::{HostRules, Policy};

use super::{
    BRIEFLY, Deadline,
    coverage::Holes,
    judge::{Judge, Visit},
};
use crate::{
    fleet::policy::Policies,
    model::{
        EndedLogin, EndedLogins, HistoryEntry, HistoryFilter, HistoryRefusal, HostFilter, Result,
    },
};

const MAX_OPEN: u64 = 200_000;
const MAX_NAMED: usize = 100;

impl Policies<'_> {
    /// `None` if no registered host enforces the policy.
    pub(in crate::fleet::policy) fn logins_ended_by(
        &self,
        policy: &Policy,
    ) -> Result<Option<EndedLogins>> {
        let (now, deadline) = (self.0.now(), Deadline::after(Some(BRIEFLY)));
        let mut hosts = self.0.ledger.read(|tx| tx.hosts(&HostFilter::default()))?;
        hosts.retain(|host| host.enforces_policy());
        if hosts.is_empty() {
            return Ok(None);
        }
        let (open, holes) = deadline.read_history(self.0, |tx| {
            if tx.count_open()? > MAX_OPEN {
                return Err(HistoryRefusal::TooMany("open logins", MAX_OPEN).into());
            }
            let filter = HistoryFilter {
                open: true,
                ..HistoryFilter::default()
            };
            Ok((tx.search(&filter, u64::MAX)?, Holes::read(tx, now)?))
        })?;
        let mut by_host = HashMap::<_, Vec<_>>::new();
        for login in open.into_iter().filter(|it| !it.break_glass) {
            by_host.entry(login.host.clone()).or_default().push(login);
        }
        let mut ended = Vec::new();
        self.0.ledger.read(|tx| {
            let mut judge = Judge::new(tx, policy.clone(), now)?;
            for host in hosts.iter().filter(|it| by_host.contains_key(&it.name)) {
                let rules = judge.rules_on(host);
                for login in by_host.get(&host.name).into_iter().flatten() {
                    deadline.check()?;
                    ended.extend(objection(&mut judge, &rules, login)?.map(|why| (login, why)));
                }
            }
            Ok(())
        })?;
        ended.sort_by_key(|&(it, _)| (&it.user, &it.account, &it.host, it.id));
        let named = ended
            .iter()
            .take(MAX_NAMED)
            .map(|&(login, ref why)| EndedLogin {
                login: HistoryEntry {
                    host_silent: holes.is_silent(&login.host, now),
                    ..login.clone()
                },
                why: why.clone(),
            });
        let unknown = (hosts.iter()).filter(|it| holes.hides_open_logins(&it.name, now));
        Ok(Some(EndedLogins {
            count: ended.len() as u64,
            first: named.collect(),
            unknown_hosts: unknown.count() as u64,
        }))
    }
}

/// A login must go on meeting the terms that it was admitted on.
fn objection(
    judge: &mut Judge<'_>,
    rules: &HostRules,
    login: &HistoryEntry,
) -> Result<Option<String>> {
    let visit = Visit {
        user: login.user.as_deref(),
        account: login.account.as_deref().unwrap_or_default(),
        method: login.method,
        certificate: login.serial.zip(login.fingerprint),
    };
    // What a host would have refused is older than its enforcing, and was admitted on no terms.
    let was_admitted = !login.would_refuse;
    let is_ours = matches!(
        login.method,
        Some(Method::Certificate | Method::OneTimePassword)
    );
    match was_admitted && is_ours && login.rule.is_some() {
        true => Ok(judge.by_rule(rules, &visit, Service::Sshd)),
        false => judge.by_denials(rules, &visit, was_admitted),
    }
}
