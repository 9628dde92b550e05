//! A registered host, made ready for a template.

use sshca_authority::{Host, HostAccounts, PolicyMode};

use crate::web::{
    link,
    moment::Moment,
    row::{shown, shown_if_any},
};

/// A host's own page has them all.
const MAX_LABELS: usize = 8;

pub(super) struct HostRow {
    pub(super) name: String,
    pub(super) link: String,
    /// As `KEY=VALUE`, the group first.
    pub(super) labels: Vec<String>,
    pub(super) more_labels: usize,
    pub(super) labels_link: String,
    pub(super) approved: Moment,
    pub(super) approved_by: String,
    pub(super) bundle_version: Option<u64>,
    pub(super) last_contact: Option<Moment>,
    /// Empty if it has reported none.
    pub(super) release: String,
    pub(super) mode: Option<PolicyMode>,
    pub(super) policy_version: Option<u64>,
    pub(super) is_behind: bool,
    pub(super) problem: String,
    pub(super) accounts: Option<HostAccounts>,
}

impl HostRow {
    /// `revision` is that of the policy which hosts should have.
    pub(super) fn new(host: &Host, revision: Option<u64>) -> Self {
        Self::with_labels(host, revision, MAX_LABELS)
    }

    pub(super) fn with_all_labels(host: &Host, revision: Option<u64>) -> Self {
        Self::with_labels(host, revision, usize::MAX)
    }

    fn with_labels(host: &Host, revision: Option<u64>, most: usize) -> Self {
        let labels = [("group", &*host.group)].into_iter();
        let mut labels = labels.chain(host.labels.iter());
        let shown_labels = labels.by_ref().take(most);
        let policy = host.policy.as_ref();
        Self {
            name: host.name.to_string(),
            link: super::host_address(&host.name),
            labels: Vec::from_iter(shown_labels.map(|(key, value)| format!("{key}={value}"))),
            more_labels: labels.count(),
            labels_link: link(super::labels::PATH, &[("name", host.name.as_str())]),
            approved: Moment(host.approved_at),
            approved_by: shown(&host.approved_by),
            bundle_version: host.bundle_version,
            last_contact: host.last_contact.map(Moment),
            release: shown_if_any(host.release.as_deref()),
            mode: policy.map(|it| it.mode),
            policy_version: policy.and_then(|it| it.version),
            is_behind: policy.is_some_and(|it| it.revision < revision),
            problem: shown_if_any(policy.and_then(|it| it.problem.as_deref())),
            accounts: policy.and_then(|it| it.accounts.clone()),
        }
    }

    pub(super) fn enforces(&self) -> bool {
        self.mode == Some(PolicyMode::Enforce)
    }
}
