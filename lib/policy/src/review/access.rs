//! [`HostRules::decide`](crate::HostRules::decide) for every host of a fleet at once.
//! A property test holds the two to the same answers.

use std::{collections::BTreeMap, rc::Rc};

use super::fleet::{Fleet, Hosts};
use crate::{
    FOREVER, Person, Rules,
    audience::AudienceIndex,
    host_rules::pick,
    policy::{Denial, Rule},
};

/// A policy's rules, each with the hosts that it selects.
pub(super) struct Survey<'a> {
    fleet: &'a Fleet,
    now: u64,
    rules: Vec<(&'a Rule, Rc<Hosts>)>,
    denials: Vec<(&'a Denial, Rc<Hosts>)>,
    rule_index: AudienceIndex,
    denial_index: AudienceIndex,
}

/// The rules that give one person something now, each with its end, and the denials that name them.
pub(super) struct Standing<'a> {
    survey: &'a Survey<'a>,
    user: &'a str,
    pub(super) rules: Vec<(&'a Rule, &'a Hosts, u64)>,
    denials: Vec<(&'a Denial, &'a Hosts)>,
}

/// Where one person may use one account.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Access {
    pub(super) login: Hosts,
    pub(super) sudo: Hosts,
}

impl<'a> Survey<'a> {
    pub(super) fn new(rules: &'a Rules, fleet: &'a Fleet, now: u64) -> Self {
        let Rules { allow, deny } = rules;
        Self {
            fleet,
            now,
            rules: allow
                .iter()
                .map(|it| (it, fleet.selected(&it.hosts)))
                .collect(),
            denials: deny
                .iter()
                .map(|it| (it, fleet.denied(&it.hosts)))
                .collect(),
            rule_index: AudienceIndex::of(allow.iter().map(|rule| &rule.who)),
            denial_index: AudienceIndex::of(deny.iter().map(|denial| &denial.who)),
        }
    }

    pub(super) fn standing_of(&'a self, person: &'a Person) -> Standing<'a> {
        let in_force = |(rule, hosts): &'a (&Rule, Rc<Hosts>)| {
            let until = rule
                .who
                .includes_until(person)?
                .min(rule.until.unwrap_or(FOREVER));
            (self.now < until && rule.approval.is_none()).then_some((*rule, &**hosts, until))
        };
        let rules = pick(&self.rules, self.rule_index.candidates(person));
        let denials = pick(&self.denials, self.denial_index.candidates(person)).into_iter();
        let denials = denials.filter(|(denial, _)| denial.who.may_include(person));
        Standing {
            survey: self,
            user: &person.user,
            rules: rules.into_iter().filter_map(in_force).collect(),
            denials: denials.map(|(denial, hosts)| (*denial, &**hosts)).collect(),
        }
    }
}

impl<'a> Standing<'a> {
    pub(super) fn by_account(&self) -> BTreeMap<&'a str, Access> {
        let mut accounts = BTreeMap::new();
        for (rule, hosts, _) in &self.rules {
            for account in rule.accounts_of(self.user) {
                let access = accounts.entry(account);
                let access = access.or_insert_with(|| Access::none(self.survey.fleet));
                access.login.union_with(hosts);
                if rule.sudo {
                    access.sudo.union_with(hosts);
                }
            }
        }
        for (account, access) in &mut accounts {
            for (_, denied) in self.denials_of(account) {
                access.login.difference_with(denied);
                access.sudo.difference_with(denied);
            }
        }
        accounts
    }

    pub(super) fn denials_of(
        &self,
        account: &str,
    ) -> impl Iterator<Item = (&'a Denial, &'a Hosts)> {
        let denials = self.denials.iter().copied();
        denials.filter(move |(it, _)| it.covers(account, Some(self.user), self.survey.now))
    }
}

impl Access {
    pub(super) fn none(fleet: &Fleet) -> Self {
        Self {
            login: fleet.none(),
            sudo: fleet.none(),
        }
    }
}
