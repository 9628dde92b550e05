//! On a host that makes accounts, sshd's files give `$uid` only for the accounts on record.

use std::borrow::Cow;
use std::collections::BTreeSet;

use sshca_formats::Fingerprint;
use sshca_host::{HostConfig, ManagedAccounts};
use sshca_policy::HostPart;

/// `None` on any other host.
pub(super) struct OwnAccounts(Option<BTreeSet<String>>);

impl OwnAccounts {
    pub(super) fn load(config: &HostConfig) -> Self {
        Self(config.accounts().map(|_| {
            let managed = ManagedAccounts::load(config).unwrap_or_default().0;
            let whole = managed.into_iter().filter(|(_, it)| !it.is_unfinished);
            whole.map(|(name, _)| name).collect()
        }))
    }

    pub(super) fn fingerprint(&self) -> Option<Fingerprint> {
        (self.0.as_ref()).map(|names| Fingerprint::of_blob(format!("{names:?}").as_bytes()))
    }

    pub(super) fn limit(self, part: &HostPart) -> Cow<'_, HostPart> {
        let mut part = Cow::Borrowed(part);
        if let Some(names) = self.0 {
            part.to_mut().rules.limit_own_accounts(names);
        }
        part
    }
}
