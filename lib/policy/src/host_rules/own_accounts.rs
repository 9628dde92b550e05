//! The decision, for a host that makes people's accounts.

use std::collections::BTreeSet;

use super::{HostRules, index_denials, index_rules};
use crate::{OWN_ACCOUNT, OwnAccount, Person, audience::pick};

impl HostRules {
    /// From now on `$uid` opens only these, which the host made or adopted for their namesakes.
    pub fn limit_own_accounts(&mut self, accounts: BTreeSet<String>) {
        self.own_accounts = Some(accounts);
    }

    /// Those of `people` whom a rule gives the account of their own name now. It includes names that
    /// the host cannot use, so that the host can report them.
    pub fn own_accounts(&self, people: &[Person], now: u64) -> Vec<OwnAccount> {
        let (allow, deny) = (&self.rules.allow, &self.rules.deny);
        let (rules, denials) = (index_rules(allow, now), index_denials(deny, now));
        let own_account = |person: &Person| {
            let name = &person.user;
            let mut rules = pick(allow, rules.places(person));
            rules.retain(|rule| {
                let accounts = &rule.accounts.0;
                rule.is_in_force(now) && (accounts.contains(OWN_ACCOUNT) || accounts.contains(name))
            });
            let denials = pick(deny, denials.places(person));
            let is_denied = denials.iter().any(|it| it.covers(name, Some(name), now));
            (!rules.is_empty() && !is_denied).then(|| OwnAccount {
                name: name.clone(),
                uid: person.uid,
                is_by_uid: rules.iter().any(|it| it.accounts.0.contains(OWN_ACCOUNT)),
                sudo: rules.iter().any(|rule| rule.sudo),
                groups: BTreeSet::from_iter(rules.iter().flat_map(|it| it.local_groups.clone())),
            })
        };
        people.iter().filter_map(own_account).collect()
    }

    /// The accounts that rules name for anybody but the user of the same name.
    pub fn shared_accounts(&self) -> BTreeSet<&str> {
        let shared = self.rules.allow.iter().flat_map(|rule| {
            let who = &rule.who;
            let is_shared =
                |name: &&String| !who.groups.is_empty() || who.users.iter().any(|it| it != *name);
            rule.accounts.0.iter().filter(is_shared)
        });
        shared.map(String::as_str).collect()
    }

    pub(super) fn is_foreign_account(&self, account: &str) -> bool {
        (self.own_accounts.as_ref()).is_some_and(|own| !own.contains(account))
    }
}
