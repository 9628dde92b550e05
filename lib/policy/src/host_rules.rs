//! The one access decision.

mod own_accounts;

use std::collections::{BTreeSet, HashMap, HashSet};

use serde::{Deserialize, Serialize};
use sshca_formats::Service;

use crate::{
    Decision, DocumentError, FOREVER, Person, Reason, Right, Roster, Rules,
    account::{Naming, is_account_name, is_system_account_everywhere},
    audience::{AudienceIndex, Matching, pick},
    policy::{Denial, Rule},
};

/// The rules and denials that concern one host. [`Rules::for_host`] makes it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct HostRules {
    rules: Rules,
    /// In lower case.
    #[serde(skip)]
    system_accounts: BTreeSet<String>,
    /// On a host that makes accounts: the only ones that `$uid` opens.
    #[serde(skip)]
    own_accounts: Option<BTreeSet<String>>,
}

pub(crate) struct Question<'a> {
    pub(crate) person: &'a Person,
    pub(crate) account: &'a str,
    pub(crate) service: Service,
    pub(crate) now: u64,
}

/// A [`Decision`] that borrows the rule's name.
#[derive(Clone, Copy)]
struct Verdict<'a> {
    reason: Reason,
    rule: Option<&'a str>,
    request: Option<&'a str>,
    until: u64,
}

impl HostRules {
    pub(crate) fn new(rules: Rules) -> Self {
        Self {
            rules,
            system_accounts: BTreeSet::new(),
            own_accounts: None,
        }
    }

    /// Adds to the accounts that `$uid` never opens. Only the host knows its own.
    pub fn add_system_accounts(&mut self, accounts: impl IntoIterator<Item = String>) {
        let accounts = accounts.into_iter().map(|it| it.to_ascii_lowercase());
        self.system_accounts.extend(accounts);
    }

    /// Whether `person` may log in as `account`, or use sudo there.
    pub fn decide(&self, person: &Person, account: &str, service: Service, now: u64) -> Decision {
        let question = Question {
            person,
            account,
            service,
            now,
        };
        let Rules { allow, deny } = &self.rules;
        let denials = deny.iter().filter(|it| it.who.may_include(person));
        self.judge(&question, allow, denials).into()
    }

    /// The name of a denial that keeps everybody out of `account`, whoever they are.
    pub fn denial_of_everybody(&self, account: &str, now: u64) -> Option<&str> {
        let mut denials = self.denials_on(account, now);
        let denial = denials.find(|denial| denial.who.is_everybody());
        denial.map(|denial| denial.name.as_str())
    }

    /// The name of a denial that keeps somebody out of `account`. A login whose user is not known
    /// could be theirs.
    pub fn denial_of_anybody(&self, account: &str, now: u64) -> Option<&str> {
        let denial = self.denials_on(account, now).next();
        denial.map(|denial| denial.name.as_str())
    }

    /// Whether a rule names `account`, or ever gave `$uid` to `namesake`, the user of that name.
    pub fn covers(&self, account: &str, namesake: &Person) -> bool {
        self.rules
            .allow
            .iter()
            .any(|rule| match rule.accounts.naming(account, &namesake.user) {
                Some(Naming::Literally) => true,
                Some(Naming::AsOwn) => {
                    !self.is_system_account(account)
                        && !self.is_foreign_account(account)
                        && rule.who.includes_until(namesake).is_some()
                }
                None => false,
            })
    }

    /// The accounts that rules name, apart from `$uid`.
    pub fn named_accounts(&self) -> BTreeSet<&str> {
        let accounts = self.rules.allow.iter().flat_map(|rule| &rule.accounts.0);
        let accounts = accounts.map(String::as_str);
        accounts.filter(|name| is_account_name(name)).collect()
    }

    /// Every account that each of `people` may use now, in their order and then by account.
    pub fn rights<'a>(
        &'a self,
        people: &'a [Person],
        now: u64,
    ) -> impl Iterator<Item = Right> + 'a {
        let Rules { allow, deny } = &self.rules;
        let (rules, denials) = (index_rules(allow, now), index_denials(deny, now));
        people.iter().flat_map(move |person| {
            let rules = pick(allow, rules.places(person));
            let denials = pick(deny, denials.places(person));
            self.rights_of(person, &rules, &denials, now)
        })
    }

    /// Whether one of `people` could get in on request: to an account for which `is_usable` holds,
    /// or to their own on a host that makes accounts.
    pub fn opens_on_request(
        &self,
        people: &[Person],
        is_usable: impl Fn(&str) -> bool,
        now: u64,
    ) -> bool {
        let mut granted = self.clone();
        let makes_accounts = granted.own_accounts.take().is_some();
        (granted.rules.allow).retain_mut(|rule| rule.approval.take().is_some());
        let mut rights = granted.rights(people, now);
        rights.any(|it| makes_accounts && it.account == it.user || is_usable(&it.account))
    }

    /// The next time after `now` at which a rule, a denial or a membership ends.
    pub fn next_change(&self, people: &[Person], now: u64) -> Option<u64> {
        let rules = self.rules.allow.iter().filter_map(|rule| rule.until);
        let denials = self.rules.deny.iter().filter_map(|denial| denial.until);
        let memberships = people.iter().flat_map(|it| it.groups.values().copied());
        let ends = rules.chain(denials).chain(memberships);
        ends.filter(|end| now < *end && *end != FOREVER).min()
    }

    /// The times at which a rule or a request ends. A membership's end is not among them, since
    /// the next sign-in usually puts it off.
    pub fn fixed_ends(&self) -> BTreeSet<u64> {
        let giving = self.rules.allow.iter().filter(|it| it.approval.is_none());
        giving.filter_map(|rule| rule.until).collect()
    }

    /// Those of `roster` whom one of its rules or denials may concern.
    pub(crate) fn concerned(&self, roster: &Roster) -> Result<Roster, DocumentError> {
        let index = AudienceIndex::of(self.rules.audiences(), Matching::Loosely);
        roster.only(|person| index.includes(person))
    }

    fn rights_of(
        &self,
        person: &Person,
        rules: &[&Rule],
        denials: &[&Denial],
        now: u64,
    ) -> Vec<Right> {
        let named = rules.iter().flat_map(|rule| {
            let accounts = rule.accounts.given_to(&person.user);
            accounts.map(move |account| (account, *rule))
        });
        let mut named = Vec::from_iter(named);
        named.sort_by_key(|(account, _)| *account);
        let right = |same_account: &[(&str, &Rule)]| {
            let (account, _) = *same_account.first()?;
            let ask = |service| {
                let question = Question {
                    person,
                    account,
                    service,
                    now,
                };
                let rules = same_account.iter().map(|(_, rule)| *rule);
                let verdict = self.judge(&question, rules, denials.iter().copied());
                Some(verdict).filter(|it| it.reason == Reason::Allowed)
            };
            let login = ask(Service::Sshd)?;
            Some(Right {
                user: person.user.clone(),
                account: account.to_owned(),
                sudo: ask(Service::Sudo).is_some(),
                rule: login.rule?.to_owned(),
                request: login.request.map(str::to_owned),
                until: login.end(),
            })
        };
        let by_account = named.chunk_by(|one, other| one.0 == other.0);
        by_account.filter_map(right).collect()
    }

    /// `denials` are those that name the person, and any of them wins. Otherwise the rule that
    /// gives the most does, and of equals the first.
    fn judge<'a>(
        &self,
        question: &Question<'_>,
        rules: impl IntoIterator<Item = &'a Rule>,
        denials: impl IntoIterator<Item = &'a Denial>,
    ) -> Verdict<'a> {
        let Question {
            person,
            account,
            now,
            ..
        } = *question;
        let forbids = |it: &&Denial| it.covers(account, Some(&person.user), now);
        if let Some(denial) = denials.into_iter().find(forbids) {
            return Verdict {
                reason: Reason::Denied,
                rule: Some(&denial.name),
                request: None,
                until: denial.until.unwrap_or(FOREVER),
            };
        }
        let mut best = Verdict {
            reason: Reason::NoRule,
            rule: None,
            request: None,
            until: FOREVER,
        };
        for verdict in rules.into_iter().filter_map(|it| self.weigh(it, question)) {
            if (verdict.reason, verdict.until) > (best.reason, best.until) {
                best = verdict;
            }
        }
        best
    }

    /// `None` if the rule is about somebody else, or another account.
    fn weigh<'a>(&self, rule: &'a Rule, question: &Question<'_>) -> Option<Verdict<'a>> {
        let naming = rule
            .accounts
            .naming(question.account, &question.person.user)?;
        let member_until = rule.who.includes_until(question.person)?;
        let rule_until = rule.until.unwrap_or(FOREVER);
        let (reason, until) = if question.now >= rule_until {
            (Reason::Ended, rule_until)
        } else if question.now >= member_until {
            (Reason::Lapsed, FOREVER)
        } else if rule.approval.is_some() {
            (Reason::NeedsApproval, FOREVER)
        } else if naming == Naming::AsOwn && self.is_system_account(question.account) {
            (Reason::SystemAccount, FOREVER)
        } else if naming == Naming::AsOwn && self.is_foreign_account(question.account) {
            (Reason::ForeignAccount, FOREVER)
        } else if question.service == Service::Sudo && !rule.sudo {
            (Reason::NoSudo, FOREVER)
        } else {
            (Reason::Allowed, rule_until.min(member_until))
        };
        Some(Verdict {
            reason,
            rule: Some(&rule.name),
            request: rule.request.as_deref(),
            until,
        })
    }

    fn denials_on(&self, account: &str, now: u64) -> impl Iterator<Item = &Denial> {
        let denials = self.rules.deny.iter();
        denials.filter(move |denial| denial.covers(account, None, now))
    }

    fn is_system_account(&self, account: &str) -> bool {
        is_system_account_everywhere(account)
            || self.system_accounts.contains(&account.to_ascii_lowercase())
    }
}

#[cfg(feature = "authoring")]
impl Question<'_> {
    /// As [`HostRules::decide`], for a caller who has the rules that select a host, and the denials
    /// that select it and name the person.
    pub(crate) fn decide_by<'a>(
        &self,
        rules: impl IntoIterator<Item = &'a Rule>,
        denials: impl IntoIterator<Item = &'a Denial>,
    ) -> Decision {
        let any_host = HostRules::new(Rules::default());
        any_host.judge(self, rules, denials).into()
    }
}

impl From<Verdict<'_>> for Decision {
    fn from(verdict: Verdict<'_>) -> Self {
        Self {
            reason: verdict.reason,
            rule: verdict.rule.map(str::to_owned),
            request: verdict.request.map(str::to_owned),
            until: verdict.end(),
        }
    }
}

impl Verdict<'_> {
    fn end(self) -> Option<u64> {
        Some(self.until).filter(|until| *until != FOREVER)
    }
}

/// A group's list leaves out each rule that gives no more than an earlier one. Otherwise many rules
/// for one large group would each be weighed for every member.
fn index_rules(rules: &[Rule], now: u64) -> AudienceIndex {
    let audiences = rules.iter().map(|rule| &rule.who);
    let mut index = AudienceIndex::of(audiences, Matching::Exactly { now });
    for places in index.groups_mut() {
        let mut latest_ends = HashMap::new();
        let mut gives_more = |rule| {
            let &Rule {
                ref accounts,
                ref local_groups,
                sudo,
                until,
                ..
            } = rule;
            let end = until.unwrap_or(FOREVER);
            let latest = latest_ends
                .entry((accounts, sudo, local_groups))
                .or_default();
            std::mem::replace(latest, end.max(*latest)) < end
        };
        places.retain(|at| {
            rules
                .get(*at)
                .is_some_and(|it| it.is_in_force(now) && gives_more(it))
        });
    }
    index
}

/// In the same way, a group's list has one denial for each set of accounts.
fn index_denials(denials: &[Denial], now: u64) -> AudienceIndex {
    let mut index = AudienceIndex::of(denials.iter().map(|it| &it.who), Matching::Loosely);
    for places in index.groups_mut() {
        let mut seen = HashSet::new();
        places.retain(|at| {
            denials
                .get(*at)
                .is_some_and(|it| it.is_in_force(now) && seen.insert(&it.accounts))
        });
    }
    index
}
