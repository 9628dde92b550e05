//! A word on the terminals of logins that stay open.

use std::collections::{BTreeSet, HashMap};

use super::census::{Census, LoginsError, RecordedLogin};
use super::members::Members;
use super::terminal;

impl Census {
    /// Shows `notice` on the terminals of `logins`, and gives those that had one to show it on.
    pub fn warn(
        &self,
        logins: &[&RecordedLogin],
        notice: &str,
    ) -> Result<Vec<&RecordedLogin>, LoginsError> {
        let is_chosen = |it: &RecordedLogin| logins.iter().any(|login| login.0.sshd == it.0.sshd);
        let chosen = self
            .logins
            .iter()
            .enumerate()
            .filter(|(_, it)| is_chosen(it));
        let chosen = BTreeSet::from_iter(chosen.map(|(index, _)| index));
        let mut members = Members::new(self, chosen.iter().copied(), []);
        // A container numbers its terminals afresh, so a number that two have is left alone.
        let mut owners = HashMap::new();
        for pid in self.store.processes.pids()? {
            if let Some(process) = self.store.processes.process(pid)?
                && let Some(device) = process.led_terminal
            {
                let login = members.identify(process)?.map(|member| member.login);
                let owner = owners.entry(device).or_insert(login);
                owner.take_if(|earlier| Some(*earlier) != login);
            }
        }
        let told = owners.into_iter().filter_map(|(device, owner)| {
            owner.filter(|index| chosen.contains(index) && terminal::tell(device, notice))
        });
        let told = BTreeSet::from_iter(told).into_iter();
        Ok(told.filter_map(|index| self.logins.get(index)).collect())
    }
}
