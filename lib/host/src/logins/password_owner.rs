//! Carrying the owner of a one-time password from the daemon, which spends it, to the session hook.
//!
//! sshd may run the auth hook in a child process, whose memory the session hook never sees.

use std::path::Path;

use super::{FORMAT, LoginKeys, Logins, LoginsError, Record};
use crate::HostConfig;
use crate::process::{ProcessId, ProcessTable};
use crate::state::StateError;

/// `asker` is the process in which the auth hook runs. The note has the form of a login's record,
/// and so is pruned like one.
pub fn note_password_owner(
    config: &HostConfig,
    asker: u32,
    account: &str,
    owner: &str,
) -> Result<(), LoginsError> {
    let logins = Logins::new(&config.run_dir, ProcessTable(Path::new("/proc")))?;
    logins.reserve.making_room(|| logins.directory.create())?;
    let gone = || StateError::new(logins.directory.path(), "the login's process is gone");
    let asker = logins.processes.process(asker)?.ok_or_else(gone)?;
    let parent = logins.processes.parent_of(asker)?;
    for sshd in [asker].into_iter().chain(parent) {
        let record = Record {
            format: FORMAT,
            keys: LoginKeys {
                password_owner: Some(owner.to_owned()),
                ..LoginKeys::default()
            },
            account: account.to_owned(),
            boot_id: logins.boot_id.clone(),
            sshd: sshd.id,
            audit_session: None,
            opened_at: sshca_system::now(),
            remote_host: None,
            history: None,
        };
        logins.write(&name(sshd.id), &record)?;
    }
    Ok(())
}

impl Logins<'_> {
    /// For the login that the current process is about to open.
    pub(crate) fn password_owner(&self, account: &str) -> Result<Option<String>, StateError> {
        let note = self.read(&name(self.processes.current()?.id))?;
        let note = note.filter(|it| it.account == account);
        Ok(note.and_then(|it| it.keys.password_owner))
    }
}

fn name(sshd: ProcessId) -> String {
    format!("password-{}-{}.json", sshd.pid, sshd.start_time)
}
