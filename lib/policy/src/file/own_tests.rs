//! Running the tests that a policy file holds.

use std::collections::HashMap;

use sshca_formats::{Service, text::quoted};

use super::{Mistake, PolicyFile};
use crate::{Fleet, Labels, Person, Policy};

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
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for person in outside {
            let name = person.user.to_ascii_lowercase();
            by_name.entry(name).or_default().push(person);
        }
        let failure = |test: &Test| {
            let spellings = by_name.get(&test.user.to_ascii_lowercase());
            test.failure(
                &self.policy,
                spellings.map_or(&[], Vec::as_slice),
                fleet,
                now,
            )
        };
        self.tests.iter().filter_map(failure).collect()
    }
}

impl Test {
    fn failure(
        &self,
        policy: &Policy,
        known: &[&Person],
        fleet: &Fleet,
        now: u64,
    ) -> Option<Mistake> {
        let person = match &self.groups {
            Some(groups) => policy.person(&self.user, [Person::new(&self.user).in_groups(groups)]),
            None => policy.person(&self.user, known.iter().copied().cloned()),
        };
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
        let rules = policy.rules().for_host(&labels);
        let decision = rules.decide(&person, &self.account, service, self.at.unwrap_or(now));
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
                "{} fails: {} should {}be able to {what} as {} on a host with {labels}, but {decision}{}",
                self.name
                    .as_ref()
                    .map_or("this test".to_owned(), |it| format!(
                        "the test {}",
                        quoted(it)
                    )),
                self.user,
                if self.expects_yes { "" } else { "not " },
                self.account,
                hint.unwrap_or_default(),
            ),
        ))
    }
}
