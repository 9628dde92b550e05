//! What a host that enforces a policy says of an entry of the history. It follows the module's
//! `gate/rights.rs`, as far as an entry tells what the module saw.

use std::collections::HashMap;

use sshca_formats::{Fingerprint, IdentityDigest, Service, history::Method, text::quoted};
use sshca_policy::{HostRules, Owner, Person, Policy, Prefix, Reason};

use crate::{
    ca::{enforcement::owner_of, requests},
    model::{Host, Result},
    store::Transaction,
};

/// A policy, with the requests and the groups of this moment.
pub(super) struct Judge<'a> {
    tx: &'a Transaction<'a>,
    policy: Policy,
    prefix: Option<Prefix>,
    /// By name in lower case.
    people: HashMap<String, Vec<Person>>,
    /// Only those whom a denial names have identities.
    denied: Vec<Person>,
    owners: HashMap<(u64, Fingerprint), Option<Owner>>,
    now: u64,
}

/// Who came in, as whom and with what.
pub(super) struct Visit<'a> {
    pub(super) user: Option<&'a str>,
    pub(super) account: &'a str,
    pub(super) method: Option<Method>,
    pub(super) certificate: Option<(u64, Fingerprint)>,
}

/// Why the policy says no, if it does.
type Objection = Option<String>;

impl<'a> Judge<'a> {
    pub(super) fn new(tx: &'a Transaction<'a>, mut policy: Policy, now: u64) -> Result<Self> {
        let outside = tx.people(None, now)?;
        requests::admit(tx, &mut policy, None, &outside, now)?;
        let (mut people, mut denied) = (HashMap::<_, Vec<_>>::new(), Vec::new());
        for person in policy.resolve(outside) {
            denied.extend((!person.identities.is_empty()).then(|| person.clone()));
            let name = person.user.to_ascii_lowercase();
            people.entry(name).or_default().push(person);
        }
        Ok(Self {
            tx,
            policy,
            prefix: tx.policy_state()?.map(|state| state.prefix),
            people,
            denied,
            owners: HashMap::new(),
            now,
        })
    }

    pub(super) fn rules_on(&self, host: &Host) -> HostRules {
        self.policy.rules().for_host(&host.all_labels())
    }

    /// For a login that a rule admitted. Its certificate had an owner then, and still has.
    pub(super) fn by_rule(
        &self,
        rules: &HostRules,
        visit: &Visit<'_>,
        service: Service,
    ) -> Objection {
        let person = self.person(visit.user.unwrap_or_default());
        let decision = rules.decide(&person, visit.account, service, self.now);
        (!decision.is_allowed()).then(|| decision.to_string())
    }

    /// For a login that needs no rule. If the policy admitted it, a denial that only may mean it
    /// counts too.
    pub(super) fn by_denials(
        &mut self,
        rules: &HostRules,
        visit: &Visit<'_>,
        was_admitted: bool,
    ) -> Result<Objection> {
        let Some(any_denial) = rules.denial_of_anybody(visit.account, self.now) else {
            return Ok(None);
        };
        let (mut people, mut has_unknown_owner) = (Vec::new(), false);
        match (visit.method, visit.user) {
            (Some(Method::Certificate), _) => match self.owner(visit)? {
                Some(owner) => people.push(self.person(owner.user())),
                None => has_unknown_owner = true,
            },
            (Some(Method::Openpubkey), Some(user)) => {
                let identity = IdentityDigest::of_name(user);
                let known = self.denied.iter();
                people.extend(
                    known
                        .filter(|it| it.identities.contains(&identity))
                        .cloned(),
                );
            }
            (Some(Method::Openpubkey | Method::OtherCa), _) => has_unknown_owner = true,
            _ => return Ok(None),
        }
        if has_unknown_owner || visit.method == Some(Method::Openpubkey) {
            people.push(self.person(visit.account));
        }
        let decide = |person| rules.decide(person, visit.account, Service::Sshd, self.now);
        let denial = (people.iter().map(decide)).find(|it| it.reason == Reason::Denied);
        Ok(denial.map(|it| it.to_string()).or_else(|| {
            (has_unknown_owner && was_admitted).then(|| {
                let denial = quoted(any_denial);
                format!("its owner is not known, and the denial {denial} may apply")
            })
        }))
    }

    /// As if the same login were opened, or the same sudo run, now.
    pub(super) fn afresh(
        &mut self,
        rules: &HostRules,
        visit: &Visit<'_>,
        service: Service,
    ) -> Result<Objection> {
        let is_login = service == Service::Sshd;
        match visit.method {
            Some(Method::Certificate) => match self.by_rule(rules, visit, service) {
                None => self.by_certificate(visit),
                refused => Ok(refused),
            },
            Some(Method::OneTimePassword) if is_login => Ok(self.by_rule(rules, visit, service)),
            _ if !is_login && rules.covers(visit.account, &self.person(visit.account)) => Ok(Some(
                "sudo on this account needs a login with a certificate of this CA".to_owned(),
            )),
            _ => self.by_denials(rules, visit, is_login),
        }
    }

    fn by_certificate(&mut self, visit: &Visit<'_>) -> Result<Objection> {
        let fault = match self.owner(visit)? {
            Some(owner) if owner.may_open(visit.account) => return Ok(None),
            Some(_) => "is for other accounts",
            None => "has no owner principal",
        };
        Ok(Some(format!(
            "a rule allows it, but the certificate {fault}; `sshca-cli login` gets a new one"
        )))
    }

    fn owner(&mut self, visit: &Visit<'_>) -> Result<Option<Owner>> {
        let (Some(prefix), Some((serial, key))) = (&self.prefix, visit.certificate) else {
            return Ok(None);
        };
        if let Some(known) = self.owners.get(&(serial, key)) {
            return Ok(known.clone());
        }
        let rows = self.tx.with_serial(serial, self.now)?;
        let owner = match rows.iter().find(|row| row.record.fingerprint == Some(key)) {
            Some(row) => owner_of(self.tx, prefix, &row.record)?,
            None => None,
        };
        self.owners.insert((serial, key), owner.clone());
        Ok(owner)
    }

    /// Another spelling of a name gets that user's denials, and none of their rights.
    fn person(&self, user: &str) -> Person {
        let spellings = self.people.get(&user.to_ascii_lowercase());
        let spellings = spellings.into_iter().flatten();
        let exact = spellings.clone().find(|it| it.user == user).cloned();
        exact.unwrap_or_else(|| {
            let (mut person, groups) =
                (Person::new(user), spellings.flat_map(|it| it.groups.keys()));
            person.groups.extend(groups.map(|group| (group.clone(), 0)));
            person
        })
    }
}
