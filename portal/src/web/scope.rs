//! What the access policy lets one of a user's certificates open.

use sshca_authority::{CertificateRecord, CertificateStatus};
use sshca_formats::{Certificate, CertificateKind};
use sshca_policy::Prefix;

use crate::app::App;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    /// Whatever the policy gives its owner.
    Full,
    /// Only the accounts that it names.
    Narrow,
    /// It has no owner principal, so hosts that enforce the policy refuse it.
    NeedsRenewal,
}

impl Scope {
    /// Whether the record opens logins at all.
    pub(super) fn applies_to(record: &CertificateRecord) -> bool {
        record.status == CertificateStatus::Active && record.kind == CertificateKind::User
    }

    /// `certificate` is `None` for a record that was imported without one.
    pub(super) fn of(prefix: &Prefix, user: &str, certificate: Option<&Certificate>) -> Self {
        let owner = certificate.and_then(|it| prefix.owner_in(&it.terms().principals));
        match owner.filter(|owner| owner.user() == user) {
            Some(owner) if owner.is_full() => Self::Full,
            Some(_) => Self::Narrow,
            None => Self::NeedsRenewal,
        }
    }
}

/// `None` while the CA has no policy. It comes from the bundle in memory, and reads no ledger.
pub(super) fn owner_prefix(app: &App) -> Option<Prefix> {
    let trust = app.trust().borrow().clone();
    trust.policy()?.prefix.parse().ok()
}
