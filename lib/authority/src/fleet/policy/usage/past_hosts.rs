//! Which hosts there were in a period, and with which labels. The ledger keeps only today's hosts,
//! so the rest comes from the audit trail.

use std::collections::{BTreeMap, HashMap};

use sshca_formats::HostName;
use sshca_policy::Labels;

use crate::{
    model::{Error, Host, HostFilter, Result, all_labels},
    store::Transaction,
};

/// A host that was registered at some time in the period.
#[derive(Default)]
pub(super) struct PastHost {
    /// Each set of labels that it had in the period.
    pub(super) labels: Vec<Labels>,
    pub(super) today: Option<Host>,
    /// When it was last removed or replaced, if that was after the period began.
    pub(super) removed_at: Option<u64>,
}

/// What an entry of the audit trail did to a host.
enum Change {
    Approved(Labels),
    Relabelled { before: Labels, after: Labels },
    Removed,
}

struct Replay {
    period: (u64, u64),
    /// The labels that each host has at this point of the trail, and since when.
    standing: HashMap<HostName, (Labels, u64)>,
    hosts: BTreeMap<HostName, PastHost>,
}

pub(super) fn hosts_during(
    tx: &Transaction<'_>,
    period: (u64, u64),
) -> Result<BTreeMap<HostName, PastHost>> {
    let mut replay = Replay {
        period,
        standing: HashMap::new(),
        hosts: BTreeMap::new(),
    };
    tx.for_each_host_change(|entry| {
        let (name, change) = read(&entry.action, &entry.detail).ok_or_else(|| {
            Error::damaged(format!("audit entry {} names no host", entry.sequence))
        })?;
        replay.take(name, change, entry.time);
        Ok(())
    })?;
    for host in tx.hosts(&HostFilter::default())? {
        let start = replay.standing.get(&host.name);
        let start = start.map_or(host.approved_at, |(_, start)| *start);
        replay.note(&host.name, host.all_labels(), (start, u64::MAX));
        if let Some(known) = replay.hosts.get_mut(&host.name) {
            known.today = Some(host);
        }
    }
    Ok(replay.hosts)
}

impl Replay {
    fn take(&mut self, name: HostName, change: Change, time: u64) {
        let standing = self.standing.remove(&name);
        let start = standing.as_ref().map_or(0, |(_, start)| *start);
        let known = standing.map(|(labels, _)| labels);
        let (before, after, is_removal) = match change {
            Change::Approved(labels) => (known, Some(labels), true),
            Change::Relabelled { before, after } => (Some(before), Some(after), false),
            Change::Removed => {
                let labels = known.unwrap_or_else(|| Labels::default().named(&name));
                (Some(labels), None, true)
            }
        };
        if let Some(labels) = before {
            self.note(&name, labels, (start, time));
            if let Some(host) = self.hosts.get_mut(&name).filter(|_| is_removal) {
                host.removed_at = Some(time);
            }
        }
        self.standing.extend(after.map(|it| (name, (it, time))));
    }

    fn note(&mut self, name: &HostName, labels: Labels, (first, last): (u64, u64)) {
        if first <= self.period.1 && last >= self.period.0 {
            let known = &mut self.hosts.entry(name.clone()).or_default().labels;
            if !known.contains(&labels) {
                known.push(labels);
            }
        }
    }
}

/// No name, group or label has a space or a comma, and only labels have an equals sign.
fn read(action: &str, detail: &str) -> Option<(HostName, Change)> {
    let labels_in =
        |text: &str| Labels::parse(text.split([' ', ',']).filter(|it| it.contains('=')));
    match action {
        "host-approve" => {
            let (name, rest) = detail.split_once(" in the group ")?;
            let (name, (group, rest)) = (name.parse().ok()?, rest.split_once(',')?);
            let labels = all_labels(labels_in(rest).ok()?, &name, group);
            Some((name, Change::Approved(labels)))
        }
        "host-label" => {
            let (after, before) = detail.split_once(", which was ")?;
            let (after, before) = (labels_in(after).ok()?, labels_in(before).ok()?);
            let name = after.get(Labels::NAME)?.parse().ok()?;
            Some((name, Change::Relabelled { before, after }))
        }
        _ => Some((detail.parse().ok()?, Change::Removed)),
    }
}
