//! Putting accounts into the local groups that rules give, and taking them out again.

use std::collections::{BTreeMap, BTreeSet};

use sshca_formats::text::quoted;
use sshca_policy::is_local_name;

use super::AccountError;
use super::pass::Pass;
use crate::output::LOG;

impl Pass<'_> {
    /// Only those that a rule gave.
    pub(super) fn take_groups(&mut self) -> Result<(), AccountError> {
        for name in self.managed_names() {
            let given = self.record.managed.0.get(&name).map(|it| it.groups.clone());
            for group in given
                .unwrap_or_default()
                .difference(&self.usable_groups(&name).0)
            {
                if self.files.membership(&name, group).contains(&true) {
                    let taken = self.tools.run("gpasswd", &["--delete", &name], group);
                    if !self.check("take a group from", &name, taken) {
                        continue;
                    }
                    LOG.info(&format!("took the account {name} out of the group {group}"));
                }
                if let Some(account) = self.record.managed.0.get_mut(&name) {
                    account.groups.remove(group);
                }
            }
        }
        Ok(self.record.save()?)
    }

    pub(super) fn give_groups(&mut self) -> Result<(), AccountError> {
        self.read_again()?;
        let (mut lacking, mut refused) = (Vec::new(), BTreeMap::new());
        for name in self.managed_names() {
            let (groups, unusable) = self.usable_groups(&name);
            refused.extend(unusable);
            let is_lacking = |it: &&String| self.files.membership(&name, it).contains(&false);
            let list = Vec::from_iter(groups.iter().filter(is_lacking).map(String::as_str));
            let list = list.join(",");
            if let Some(account) = self.record.managed.0.get_mut(&name) {
                account.groups.extend(groups);
            }
            lacking.extend((!list.is_empty()).then_some((name, list)));
        }
        // First on record, or a kill could leave a group that nothing ever takes away.
        self.record.save()?;
        for (name, list) in lacking {
            if self.take_turn(&name) {
                let given = self
                    .tools
                    .run("usermod", &["--append", "--groups", &list], &name);
                if self.check("give a group to", &name, given) {
                    LOG.info(&format!("put the account {name} into the groups {list}"));
                }
            }
        }
        self.note
            .warnings
            .extend(refused.iter().map(|(group, why)| {
                format!(
                    "nobody gets the local group {}, which a rule gives: {why}",
                    quoted(group)
                )
            }));
        Ok(())
    }

    /// The groups that rules give the account: those that it can have, and the others with the reason.
    pub(super) fn usable_groups(
        &self,
        name: &str,
    ) -> (BTreeSet<String>, Vec<(String, &'static str)>) {
        let (mut usable, mut unusable) = (BTreeSet::new(), Vec::new());
        for group in self.wanted.get(name).iter().flat_map(|it| &it.groups) {
            match self.objection_to(group) {
                None => _ = usable.insert(group.clone()),
                Some(why) => unusable.push((group.clone(), why)),
            }
        }
        (usable, unusable)
    }

    fn objection_to(&self, group: &str) -> Option<&'static str> {
        let gid_of = |name: &str| self.files.groups.get(name).map(|it| it.gid);
        let mut break_glass = self.settings.break_glass_groups.iter();
        match gid_of(group).filter(|_| is_local_name(group)) {
            None => Some("/etc/group has no such group; make it with `groupadd`"),
            Some(0) => Some("it is root's group"),
            gid if break_glass.any(|it| gid_of(it) == gid) => {
                Some("it is a break-glass group, whose members the policy does not bind")
            }
            Some(_) => None,
        }
    }
}
