//! Running the tests that a policy file holds.

use sshca_formats::{Service, text::quoted};

use super::{Mistake, PolicyFile};
use crate::{
    Fleet, Labels, Person, Policy, Rules,
    audience::{AudienceIndex, Matching, pick},
    host_rules::Question,
    membership::{Membership, by_lower_name},
    policy::{Denial, Rule},
};

#[derive(Clone, Debug)]
pub(super) struct Test {
    pub(super) line: usize,
    pub(super) name: Option<String>,
    pub(super) user: String,
    /// In place of those that sign-on gave the user.
    pub(super) groups: Option<Vec<String>>,
    pub(super) host: Labels,
    pub(super) account: String,
    pub(super) sudo: bool,
    pub(super) at: Option<u64>,
    pub(super) expects_yes: bool,
}

impl PolicyFile {
    /// Runs the file's tests, and gives those that fail. A test that gives no groups takes the
    /// user's from `outside`, and one that names a host of `fleet` starts from that host's labels.
    pub fn failed_tests(&self, outside: &[Person], fleet: &Fleet, now: u64) -> Vec<Mistake> {
        let (policy, by_name) = (&self.policy, by_lower_name(outside.iter().cloned()));
        let (membership, Rules { allow, deny }) =
            (Membership::new(policy, |_| true), &policy.rules);
        let rules = AudienceIndex::of(allow.iter().map(|it| &it.who), Matching::Loosely);
        let denials = AudienceIndex::of(deny.iter().map(|it| &it.who), Matching::Loosely);
        let failure = |test: &Test| {
            let known = match &test.groups {
                Some(groups) => Some(vec![Person::new(&test.user).in_groups(groups)]),
                None => by_name.get(&test.user.to_ascii_lowercase()).cloned(),
            };
            let person = membership.person(&test.user, known.unwrap_or_default());
            let theirs = (
                pick(allow, rules.places(&person)),
                pick(deny, denials.places(&person)),
            );
            test.failure(policy, &person, theirs, fleet, now)
        };
        self.tests.iter().filter_map(failure).collect()
    }
}

impl Test {
    /// `rules` are those that may concern the person, and `denials` those that name them.
    fn failure(
        &self,
        policy: &Policy,
        person: &Person,
        (rules, denials): (Vec<&Rule>, Vec<&Denial>),
        fleet: &Fleet,
        now: u64,
    ) -> Option<Mistake> {
        let registered = self
            .host
            .get(Labels::NAME)
            .and_then(|it| fleet.labels_of(it));
        let mut labels = registered.cloned().unwrap_or_default();
        for (key, value) in self.host.iter() {
            if let Err(problem) = labels.set(key, value) {
                return Some(Mistake::new(self.line, problem.to_string()));
            }
        }
        let (service, what) = match self.sudo {
            true => (Service::Sudo, "use sudo"),
            false => (Service::Sshd, "log in"),
        };
        let (account, host) = (&self.account, labels.clone().with_some_name());
        let rules = rules.into_iter().filter(|it| it.hosts.selects(&host));
        let denials = denials.into_iter().filter(|it| it.hosts.may_select(&host));
        let now = self.at.unwrap_or(now);
        let decision = Question {
            person,
            account,
            service,
            now,
        }
        .decide_by(rules, denials);
        if decision.is_allowed() == self.expects_yes {
            return None;
        }
        let mut groups = self.groups.iter().flatten();
        let ignored =
            groups.find(|it| policy.defines_group(it) && !person.groups.contains_key(*it));
        let hint = ignored.map(|group| {
            format!(
                ". The file defines the group {}, so only those whom it lists are in it",
                quoted(group)
            )
        });
        Some(Mistake::new(
            self.line,
            format!(
                "{} fails: {} should {}be able to {what} as {} on a host with {}, but {decision}{}",
                self.name
                    .as_ref()
                    .map_or("this test".to_owned(), |it| format!(
                        "the test {}",
                        quoted(it)
                    )),
                self.user,
                if self.expects_yes { "" } else { "not " },
                self.account,
                if labels.is_empty() {
                    "no label".to_owned()
                } else {
                    labels.to_string()
                },
                hint.unwrap_or_default(),
            ),
        ))
    }
}
