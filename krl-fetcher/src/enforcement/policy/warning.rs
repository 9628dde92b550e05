//! Warning a login, once, five minutes before the rule or the request that it relies on ends.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use sshca_formats::Fingerprint;
use sshca_formats::time::{MINUTE, format_duration, format_time};
use sshca_host::gate::lost_right;
use sshca_host::{
    Census, HostConfig, LoginsError, RecordedLogin, StoredPart, local_system_accounts,
};
use sshca_policy::HostPart;
use sshca_system::now;

use super::ending::is_spared;
use super::note::Note;
use crate::output::{self, LOG};

const NOTICE_PERIOD: u64 = 5 * MINUTE;
/// A login's terminal comes a moment after its record, and some logins never get one.
const ATTEMPTS: u8 = 5;

#[derive(Default)]
pub(super) struct Warnings {
    /// Of the files that `ends` are from.
    stamp: Option<Fingerprint>,
    /// When this host's rules and requests end.
    ends: BTreeSet<u64>,
    /// For each end and login, how many more times its terminals are looked for.
    attempts: HashMap<(u64, LoginId), u8>,
    looked_at: u64,
    has_failed: bool,
}

type LoginId = (u32, u64);

impl Warnings {
    /// It reads nothing unless the policy is new, or an end is near.
    pub(super) fn give_due(&mut self, config: &HostConfig, note: &Note) {
        let now = now();
        if !config.enforces_policy() || !config.end_revoked_logins || self.looked_at == now {
            return;
        }
        self.looked_at = now;
        self.attempts.retain(|(end, _), _| now < *end);
        if note.stamp.is_some() && note.stamp == self.stamp && self.near_ends(now).is_empty() {
            return;
        }
        // The keeper reports a part that is unusable, and ends no login by it.
        let Ok(StoredPart { mut part, .. }) = StoredPart::load(config) else {
            return;
        };
        (self.stamp, self.ends) = (note.stamp, part.rules.fixed_ends());
        if self.near_ends(now).is_empty() {
            return;
        }
        part.rules.add_system_accounts(local_system_accounts());
        let outcome = self.warn(config, note, &part, now);
        if let (Err(error), false) = (&outcome, self.has_failed) {
            output::warn(&format!(
                "cannot warn the logins whose time is nearly up: {error}"
            ));
        }
        self.has_failed = outcome.is_err();
    }

    fn near_ends(&self, now: u64) -> Vec<u64> {
        let near = now.saturating_add(1)..=now.saturating_add(NOTICE_PERIOD);
        self.ends.range(near).copied().collect()
    }

    fn warn(
        &mut self,
        config: &HostConfig,
        note: &Note,
        part: &HostPart,
        now: u64,
    ) -> Result<(), LoginsError> {
        let Some(census) = Census::take(config)? else {
            return Ok(());
        };
        for end in self.near_ends(now) {
            let is_lost = |login, time| lost_right(login, part, time).is_some();
            let mut due = Vec::from_iter(census.recorded());
            due.retain(|login| {
                self.attempts.get(&(end, id_of(login))) != Some(&0)
                    && !is_spared(note, login, part.version)
                    && is_lost(login, end)
                    && !is_lost(login, end - 1)
            });
            if due.is_empty() {
                continue;
            }
            for login in &due {
                *self.attempts.entry((end, id_of(login))).or_insert(ATTEMPTS) -= 1;
            }
            let (left, time) = (
                format_duration(Duration::from_secs(end - now)),
                format_time(end),
            );
            let notice = format!(
                "sshca: your access to this host ends in {left}, at {time}. This login will be closed then."
            );
            for login in census.warn(&due, &notice)? {
                self.attempts.insert((end, id_of(login)), 0);
                let (account, pid) = (login.account(), login.sshd_pid());
                LOG.info(&format!(
                    "warned the login of {account}, pid {pid}, that its access ends at {time}"
                ));
            }
        }
        Ok(())
    }
}

fn id_of(login: &RecordedLogin) -> LoginId {
    (login.sshd_pid(), login.opened_at())
}
