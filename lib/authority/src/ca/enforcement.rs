//! The CA's side of the access policy's decisions, for hosts that enforce it.

use sshca_formats::Service;
use sshca_policy::{Owner, Policy, Prefix};

use super::requests;
use crate::{
    model::{CertificateRecord, Host, PolicyRefusal, Refusal, Result},
    store::Transaction,
};

/// The policy, as it decides for one host.
pub(crate) struct Enforcement<'a> {
    tx: &'a Transaction<'a>,
    host: &'a Host,
    prefix: Prefix,
    /// `None` after the ledger went back in time.
    policy: Option<Policy>,
    now: u64,
}

impl<'a> Enforcement<'a> {
    /// `None` unless the host has said that it enforces the policy. No other host gains from it.
    pub(crate) fn on(
        tx: &'a Transaction<'a>,
        host: Option<&'a Host>,
        now: u64,
    ) -> Result<Option<Self>> {
        let Some(host) = host.filter(|host| host.enforces_policy()) else {
            return Ok(None);
        };
        let Some(state) = tx.policy_state()? else {
            return Ok(None);
        };
        let policy = match state.suspended {
            true => None,
            false => tx.latest_policy()?.map(|(_, policy)| policy),
        };
        let prefix = state.prefix;
        Ok(Some(Self {
            tx,
            host,
            prefix,
            policy,
            now,
        }))
    }

    /// Whether the certificate is good for `account`, if a rule gives that.
    pub(crate) fn fits(
        &self,
        certificate: &CertificateRecord,
        account: &str,
    ) -> Result<Result<(), Refusal>> {
        Ok(match owner_of(self.tx, &self.prefix, certificate)? {
            Some(owner) if owner.may_open(account) => Ok(()),
            Some(_) => Err(PolicyRefusal::Narrow(account.to_owned()).into()),
            None => Err(PolicyRefusal::NoOwner(self.host.name.clone()).into()),
        })
    }

    /// For a login with a certificate. While the CA does not know the policy, it leaves the decision
    /// to the host, which checks every certificate against the policy that it has kept.
    pub(crate) fn admits(
        &self,
        certificate: &CertificateRecord,
        account: &str,
        service: Service,
    ) -> Result<Result<(), Refusal>> {
        match self.fits(certificate, account)? {
            Ok(()) if self.policy.is_some() => {
                self.admits_user(&certificate.user, account, service)
            }
            verdict => Ok(verdict),
        }
    }

    /// For a login with no certificate, which the host cannot check.
    pub(crate) fn admits_user(
        &self,
        user: &str,
        account: &str,
        service: Service,
    ) -> Result<Result<(), Refusal>> {
        let Some(policy) = &self.policy else {
            return Ok(Err(PolicyRefusal::Suspended.into()));
        };
        let (mut policy, outside) = (policy.clone(), self.tx.people(Some(user), self.now)?);
        requests::admit(self.tx, &mut policy, Some(user), &outside, self.now)?;
        let person = policy.person(user, outside);
        let rules = policy.rules().for_host(&self.host.all_labels());
        let decision = rules.decide(&person, account, service, self.now);
        if decision.is_allowed() {
            return Ok(Ok(()));
        }
        Ok(Err(Refusal::Policy(PolicyRefusal::NotAllowed {
            user: user.to_owned(),
            account: account.to_owned(),
            service,
            host: self.host.name.clone(),
            decision: Box::new(decision),
        })))
    }
}

/// What the certificate's owner principals say, unless they name somebody else than its record does.
pub(crate) fn owner_of(
    tx: &Transaction<'_>,
    prefix: &Prefix,
    record: &CertificateRecord,
) -> Result<Option<Owner>> {
    let certificate = tx.certificate_of(record)?;
    let owner = certificate.and_then(|it| prefix.owner_in(&it.terms().principals));
    Ok(owner.filter(|owner| owner.user() == record.user))
}
