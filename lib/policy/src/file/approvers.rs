//! Warnings about rules whose requests nobody can approve.

use std::collections::{BTreeSet, HashMap};

use sshca_formats::text::quoted;

use super::{Mistake, PolicyFile, at_most, reader::Mention};
use crate::{Person, audience::Audience};

const MAX_WARNINGS: usize = 100;

/// One more than any rule needs, since the one who asks does not count.
const ENOUGH: usize = 3;

impl PolicyFile {
    /// The rules with too few approvers. `asking` and `approving` are the CA's users, each with the
    /// groups that count for that. `can_approve` tells those who are people, and are not locked.
    pub fn unapprovable(
        &self,
        asking: &[Person],
        approving: &[Person],
        can_approve: impl Fn(&str) -> bool,
        now: u64,
    ) -> Vec<Mistake> {
        let (asking, approving) = (self.members(asking, now), self.members(approving, now));
        let rules = self.policy.on_request();
        let rules = HashMap::<_, _>::from_iter(rules.map(|it| (&it.0.name, it)));

        let warning = |(line, mention): &(usize, Mention)| {
            let Mention::Approvers(name) = mention else {
                return None;
            };
            let (rule, approval) = rules.get(name).filter(|(_, it)| it.approvals > 0)?;
            let mut able = BTreeSet::new();
            let groups = approval.approvers.iter().filter_map(|it| approving.get(it));
            for user in groups.flatten() {
                if able.len() == ENOUGH {
                    return None;
                }
                able.extend(can_approve(user).then(|| user.to_ascii_lowercase()));
            }
            let Audience { users, groups } = &rule.who;
            let mut askers = users
                .iter()
                .chain(
                    groups
                        .iter()
                        .filter_map(|it| asking.get(it))
                        .flatten()
                        .copied(),
                )
                .peekable();
            let only_they_ask = askers.peek().is_some()
                && askers.all(|user| able.contains(&user.to_ascii_lowercase()));
            let available = able.len().saturating_sub(only_they_ask.into());
            (available < approval.approvals).then(|| Mistake::new(*line, format!(
                "no request under the rule {} can be approved: it needs {} of its approvers, and there are {available} apart from the one who asks; locked users, workloads and the groups in API tokens do not count",
                quoted(name),
                approval.approvals
            )))
        };
        at_most(
            MAX_WARNINGS,
            "warnings",
            self.mentions.iter().filter_map(warning),
        )
    }

    /// By group.
    fn members<'a>(
        &'a self,
        outside: &'a [Person],
        now: u64,
    ) -> HashMap<&'a String, Vec<&'a String>> {
        let mut members = HashMap::<_, Vec<_>>::new();
        for person in outside {
            for (group, _) in person.groups.iter().filter(|(_, end)| now < **end) {
                members.entry(group).or_default().push(&person.user);
            }
        }
        let defined = self.policy.groups.iter();
        members.extend(defined.map(|(group, users)| (group, Vec::from_iter(users))));
        members
    }
}
