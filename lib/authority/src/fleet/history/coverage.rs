//! Which hosts the history speaks for. A host that says nothing must not look like an empty one.

use std::collections::HashMap;

use sshca_formats::HostName;

use super::History;
use crate::model::{HistoryCoverage, Result, UnknownHost};

impl History<'_> {
    /// For one host, or else for every registered one, with at most `names` of them named.
    pub fn coverage(self, host: Option<&HostName>, names: usize) -> Result<HistoryCoverage> {
        let registered = self.0.ledger.read(|tx| match host {
            Some(host) => Ok(Vec::from_iter(tx.host_named(host)?.map(|it| it.name))),
            None => tx.host_names(),
        })?;
        let heard = self.store().read(|tx| match host {
            Some(_) => tx.reporting_hosts(&registered),
            None => tx.all_reporting_hosts(),
        })?;
        let heard = HashMap::<_, _>::from_iter(heard.iter().map(|host| (&host.name, host)));
        let mut coverage = HistoryCoverage {
            registered: registered.len() as u64,
            ..HistoryCoverage::default()
        };
        let now = self.0.now();
        for name in registered {
            let host = heard.get(&name);
            let silent = host.is_some_and(|it| now > it.silent_after);
            match host {
                None => coverage.never_reported += 1,
                Some(_) if silent => coverage.silent += 1,
                Some(host) if host.problem.is_some() => coverage.incomplete += 1,
                Some(_) => continue,
            }
            coverage.unknown.push(UnknownHost {
                name,
                silent,
                heard_at: host.map(|it| it.heard_at),
                problem: host.and_then(|it| it.problem.clone()),
            });
        }
        (coverage.unknown).sort_by_key(|host| (!host.silent, host.heard_at.is_none()));
        coverage.unknown.truncate(names);
        Ok(coverage)
    }
}
