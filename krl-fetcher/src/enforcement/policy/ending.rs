//! Ending the logins that the policy no longer allows.

use sshca_host::gate::lost_right;
use sshca_host::{
    Census, HostConfig, LoginsError, RecordedLogin, StoredPart, local_system_accounts,
};
use sshca_system::now;

use super::note::{Note, Spared};
use crate::enforcement::logins::{self, Cause, Enforced, Verdict};

/// Judges by the part that the module reads. While that is unusable, no login is ended.
pub(super) fn end_refused(config: &HostConfig, enforced: &mut Enforced) {
    if config.enforces_policy()
        && config.end_revoked_logins
        && let Err(error) = enforce(config, enforced)
    {
        let problem = format!("cannot end the logins that the policy refuses: {error}");
        enforced.problems.push(problem);
    }
}

/// The caller's own login, to be spared under `version`.
pub(super) fn own_login(config: &HostConfig, version: u64) -> Option<Spared> {
    Some(as_spared(Census::take(config).ok()??.own()?, version))
}

pub(super) fn is_spared(note: &Note, login: &RecordedLogin, version: u64) -> bool {
    !login.has_passed_policy() && note.spared == Some(as_spared(login, version))
}

fn enforce(config: &HostConfig, enforced: &mut Enforced) -> Result<(), LoginsError> {
    let census = Census::take(config)?;
    let Some(census) = census.filter(|it| it.recorded().next().is_some()) else {
        return Ok(());
    };
    let Ok(StoredPart { mut part, .. }) = StoredPart::load(config) else {
        return Ok(());
    };
    part.rules.add_system_accounts(local_system_accounts());
    let (note, now) = (Note::load(config), now());
    let verdicts = census
        .recorded()
        .filter(|it| !is_spared(&note, it, part.version))
        .filter_map(|login| Some(Verdict::new(login, lost_right(login, &part, now)?)));
    logins::end(&census, &Vec::from_iter(verdicts), Cause::Policy, enforced)
}

fn as_spared(login: &RecordedLogin, version: u64) -> Spared {
    Spared {
        pid: login.sshd_pid(),
        opened_at: login.opened_at(),
        version,
    }
}
