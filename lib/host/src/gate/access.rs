//! The access policy in the hooks: reading the host's part, and refusing or only logging.

use sshca_formats::Service;
use sshca_policy::HostPart;

use super::grounds::Grounds;
use super::refusal::Refusal;
use super::report::Report;
use super::rights::{Objection, Rights};
use super::{Machine, principals_file};
use crate::logins::{Admission, LoginKeys};
use crate::{
    HostConfig, ManagedAccounts, PartError, PolicyConfig, PolicyFile, PolicyMode, StoredPart,
};

/// For one call of one hook. On a host with no `[policy]` it reads nothing and refuses nothing.
pub(super) struct Access<'a> {
    machine: Machine<'a>,
    account: String,
    /// The file is read for every question. Only decoding the same bytes again is spared.
    last: Option<(Vec<u8>, StoredPart)>,
}

impl<'a> Access<'a> {
    pub(super) fn new(machine: Machine<'a>, account: &str) -> Self {
        Self {
            machine,
            account: account.to_owned(),
            last: None,
        }
    }

    /// The terms on which a new login is let in, unless the policy has no say in it.
    pub(super) fn admit(
        &mut self,
        config: &HostConfig,
        keys: &LoginKeys,
        report: &mut Report,
    ) -> Result<Option<Admission>, Refusal> {
        let Some(policy) = config.policy.as_ref().filter(|_| !keys.is_empty()) else {
            return Ok(None);
        };
        let rights = self.rights(config);
        let admitted = rights.and_then(|it| {
            report.grounds = Grounds::of_right(&it, keys, Service::Sshd);
            it.admit(keys, config)
        });
        enforced(policy, admitted.map_err(Refusal::Policy), report)
    }

    /// Asks what the fetcher asks of a recorded login.
    pub(super) fn check_open_login(
        &mut self,
        config: &HostConfig,
        keys: &LoginKeys,
    ) -> Result<(), Refusal> {
        match keys.admission {
            Some(_) => Ok(self.rights(config)?.check_open_login(keys)?),
            None => Ok(()),
        }
    }

    /// `keys` are empty outside a recorded login.
    pub(super) fn check_sudo(
        &mut self,
        config: &HostConfig,
        keys: &LoginKeys,
        report: &mut Report,
    ) -> Result<(), Refusal> {
        let Some(policy) = &config.policy else {
            return Ok(());
        };
        if self.is_root() {
            return Ok(());
        }
        let is_exempt = policy.sudo_exempt.contains(&self.account);
        let rights = self.rights(config);
        let checked = rights.and_then(|it| {
            report.grounds = Grounds::of_right(&it, keys, Service::Sudo);
            it.check_sudo(keys, config, is_exempt)
        });
        match checked {
            // Somebody has to be able to repair the host.
            Err(fault @ Objection::Unusable(_))
                if keys.is_empty() && (is_exempt || self.has_no_principals(config)) =>
            {
                report.warn(fault);
                Ok(())
            }
            checked => enforced(policy, checked.map_err(Refusal::Policy), report).map(drop),
        }
    }

    /// Root gains nothing by sudo, and its scripts use it to become others.
    pub(super) fn is_root(&self) -> bool {
        self.account == "root"
    }

    /// Without the part, this is the best sign that no rule covers the account.
    fn has_no_principals(&self, config: &HostConfig) -> bool {
        config.principals_dir().is_dir() && !principals_file::may_exist(config, &self.account)
    }

    fn rights(&mut self, config: &HostConfig) -> Result<Rights<'_>, Objection> {
        let loaded = self.load(config);
        let loaded = loaded.map_err(|error| Objection::Unusable(error.to_string()))?;
        let (_, stored) = self.last.insert(loaded);
        limit_own_accounts(&mut stored.part, config, &self.account, self.machine.uid_of);
        Ok(Rights {
            part: &stored.part,
            account: &self.account,
            now: (self.machine.clock)(),
        })
    }

    fn load(&mut self, config: &HostConfig) -> Result<(Vec<u8>, StoredPart), PartError> {
        let file = PolicyFile::Part.read(config)?;
        if let Some(last) = self.last.take().filter(|(known, _)| *known == file) {
            return Ok(last);
        }
        let mut stored = StoredPart::decode(&file, config)?;
        if (self.machine.is_system_account)(&self.account) {
            let rules = &mut stored.part.rules;
            rules.add_system_accounts([self.account.clone()]);
        }
        Ok((file, stored))
    }
}

/// On a host that makes accounts, `$uid` opens `account` only if the record has it, with the UID that
/// a login would get. A record that cannot be read has no account.
pub(super) fn limit_own_accounts(
    part: &mut HostPart,
    config: &HostConfig,
    account: &str,
    uid_of: &dyn Fn(&str) -> Option<u32>,
) {
    if config.accounts().is_some() {
        let managed = ManagedAccounts::load(config).unwrap_or_default();
        let is_own = uid_of(account).is_some_and(|uid| managed.is_own(account, uid));
        let own = is_own.then(|| account.to_owned());
        part.rules.limit_own_accounts(own.into_iter().collect());
    }
}

/// A host that observes gets `None`, and a refusal goes only into its log.
pub(super) fn enforced<T>(
    policy: &PolicyConfig,
    outcome: Result<T, Refusal>,
    report: &mut Report,
) -> Result<Option<T>, Refusal> {
    match (policy.mode, outcome) {
        (PolicyMode::Enforce, outcome) => outcome.map(Some),
        (PolicyMode::Observe, Ok(_)) => Ok(None),
        (PolicyMode::Observe, Err(refusal)) => {
            report.would_refuse(&refusal);
            Ok(None)
        }
    }
}
